"""A drive log as a ROS 1 or ROS 2 bag, with a topic for each stream."""

import array
import contextlib
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, import_extra, note, unknown
from wheelbase.formats.header import lacking_columns, match_headings
from wheelbase.formats.logs import messages
from wheelbase.formats.logs.bag_limits import check_unpacked_size
from wheelbase.formats.logs.streams import STREAMS, LogOptions
from wheelbase.formats.series import in_order, is_usable_stamp
from wheelbase.formats.table import Table
from wheelbase.formats.text import MAX_FILE_BYTES

BAG_SUFFIXES = (".bag", ".mcap", ".db3")
_OTHER_CLOCK = 1.0  # [s] by which a topic's stamps must be off, to be of another clock
_FEWEST = 5  # messages; a goal or an initial pose is no stream
_MOST_FIELDS = 200


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return (path / "metadata.yaml").is_file() and not any(path.glob("*.[cC][sS][vV]"))
    return path.suffix.lower() in BAG_SUFFIXES


class _Recording:
    """The numbers in one topic's messages. A field that a message lacks is NaN."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.arrivals, self.stamps = array.array("d"), array.array("d")
        self.numbers = array.array("i")  # of the message that each row comes from
        self.fields: dict[str, array.array[float]] = {}
        self._count = 0

    def add(self, message: Any, arrival: float) -> None:
        self._count += 1
        for row in messages.rows_of(message, self.kind):
            for name in row:
                if name not in self.fields and len(self.fields) < _MOST_FIELDS:
                    self.fields[name] = array.array("d", [math.nan]) * len(self.arrivals)
            for name, values in self.fields.items():
                values.append(row.get(name, math.nan))
            self.arrivals.append(arrival)
            self.stamps.append(messages.stamp_of(message))
            self.numbers.append(self._count)

    def size(self) -> int:
        return 8 * len(self.arrivals) * (len(self.fields) + 3)


class Bag:
    def __init__(self, path: Path, options: LogOptions) -> None:
        self._path, self._options = path, options
        import_extra("rosbags", "bags")
        with self._explained():
            check_unpacked_size(path)
        with self._reader() as reader:
            topics = {name: info for name, info in reader.topics.items() if info.msgcount}
            self._kinds = {n: (i.msgtype or "").rpartition("/")[2] for n, i in topics.items()}
            counts = {name: info.msgcount for name, info in topics.items()}
            self._topics = {stream: self._candidates(stream, counts) for stream in STREAMS}
            self._recordings = self._record(reader)
        if "wheels" not in options.topics and not self._names_its_wheels():
            self._topics["wheels"] = []

    def has(self, stream: str) -> bool:
        return bool(self._topics[stream])

    def lacks(self, streams: list[str]) -> InputError:
        kinds = [" or ".join(messages.FOUND_BY_TYPE[s] or messages.IF_NAMED[s]) for s in streams]
        needs = ", ".join(f"{stream} ({kind})" for stream, kind in zip(streams, kinds, strict=True))
        has = ", ".join(f"{topic} ({kind})" for topic, kind in self._kinds.items())
        return InputError(
            f"The bag {self._path} has no topic for {needs}. It has {has[:600] or 'no messages'}. "
            f"Name one with --topic {streams[0]}=TOPIC."
        )

    def read(self, stream: str) -> Table:
        if not self.has(stream):
            raise self.lacks([stream])
        topic, *others = self._topics[stream]
        if others:
            raise InputError(
                f"{self._path}: {' and '.join(self._topics[stream])} could each be {stream}. "
                f"Choose one, as in --topic {stream}={topic}."
            )
        path, recording = f"{self._path}:{topic}", self._recordings[topic]
        fields = {"t (s)": self._times(topic)}
        fields |= {name: np.frombuffer(values) for name, values in recording.fields.items()}
        wanted, headings = self._options.wanted(stream), list(fields)
        header = match_headings(headings, wanted, path)
        if header is None:
            raise lacking_columns(path, headings, f"It has {', '.join(headings)[:400]}.", wanted)
        columns = {
            name: header.scale(name, path) * fields[place.heading]
            for name, place in header.places.items()
        }
        numbers = np.array(recording.numbers, int)
        table = Table(path, columns, numbers, header.places, row_word="message")
        table = table.leave_out(
            ~np.isfinite(table.stack(*header.form)).all(axis=1), "with no value"
        )
        if not len(table):
            raise InputError(f"{path} has no message with all of {', '.join(header.form)}.")
        return in_order(table, repeats=stream == "poles")

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # damage shows as the error of whichever layer meets it first
            cause = str(error).rstrip(".")[:300] or type(error).__name__
            raise InputError(
                f"{self._path} is not a bag that can be read ({cause}). If its recording was cut "
                "short, mend it with rosbag reindex, ros2 bag reindex or mcap recover."
            ) from None

    @contextlib.contextmanager
    def _reader(self) -> Iterator[Any]:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore

        types = get_typestore(Stores.LATEST)  # for older ROS 2 bags, which define none
        with self._explained(), AnyReader([self._path], default_typestore=types) as reader:
            yield reader

    def _candidates(self, stream: str, counts: Mapping[str, int]) -> list[str]:
        """The topic that the user names, or all those of the most preferred type."""
        by_type = messages.FOUND_BY_TYPE[stream]
        if stream not in self._options.topics:
            filled = [topic for topic in self._kinds if counts[topic] >= _FEWEST]
            groups = ([topic for topic in filled if self._kinds[topic] == k] for k in by_type)
            return next(filter(None, groups), [])
        if not (named := self._options.topics[stream]):
            return []
        topic = next((t for t in self._kinds if t.lstrip("/") == named.lstrip("/")), None)
        if topic is None:
            raise unknown("topic", named, self._kinds)
        if self._kinds[topic] not in (kinds := by_type + messages.IF_NAMED[stream]):
            raise InputError(
                f"{self._path}: {topic} is of the type {self._kinds[topic]}, but {stream} is read "
                f"from {', '.join(kinds)}."
            )
        return [topic]

    def _record(self, reader: Any) -> dict[str, _Recording]:
        """Every chosen topic in one pass, since a bag may be mostly pictures."""
        chosen = [topics[0] for topics in self._topics.values() if len(topics) == 1]
        recordings = {topic: _Recording(self._kinds[topic]) for topic in chosen}
        connections = [one for one in reader.connections if one.topic in recordings]
        for connection, arrival, data in reader.messages(connections) if connections else ():
            recording = recordings[connection.topic]
            recording.add(reader.deserialize(data, connection.msgtype), 1e-9 * arrival)
            if recording.size() > MAX_FILE_BYTES:
                raise InputError(
                    f"{self._path}: {connection.topic} unpacks to more than the limit of "
                    f"{MAX_FILE_BYTES:,} bytes."
                )
        return recordings

    def _names_its_wheels(self) -> bool:
        """Joint states may as well be those of an arm."""
        named = self._options.wanted("wheels").named
        for topic in self._topics["wheels"]:
            if topic not in self._recordings or named:
                return True
            if re.search("wheel|left", " ".join(self._recordings[topic].fields), re.IGNORECASE):
                return True
        return False

    def _times(self, topic: str) -> Floats:
        """The messages' own stamps. Where those are unset or of another clock than the first
        stamped topic's, the times of arrival stand in, carried over to that clock.
        """
        arrivals = np.frombuffer(self._recordings[topic].arrivals)
        stamps = np.frombuffer(self._recordings[topic].stamps)
        stamped = (r for r in self._recordings.values() if is_usable_stamp(np.frombuffer(r.stamps)))
        carried = arrivals
        if leader := next(stamped, None):
            ahead = np.subtract(leader.stamps, leader.arrivals)
            carried = arrivals + np.interp(arrivals, leader.arrivals, ahead)
        if is_usable_stamp(stamps) and abs(np.median(stamps - carried)) < _OTHER_CLOCK:
            return stamps
        note(
            f"{self._path}:{topic}: its stamps are unset or of another clock, so the times of "
            "recording are used."
        )
        return carried
