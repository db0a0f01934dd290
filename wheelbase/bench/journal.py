"""The finished episodes of an unfinished run, so that it can resume."""

import contextlib
import dataclasses
import hashlib
import inspect
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import wheelbase
from wheelbase.agents.lookup import find_agent
from wheelbase.agents.network import Network
from wheelbase.bench.episodes import Episode, Trial
from wheelbase.formats.output import whole_file

JOURNAL_FORMAT = 1


class Journal:
    """One line for each episode, written as it ends.

    The file is named after the trials and the code that plays them. So a run with other settings,
    or with an edited agent or scenario, neither takes its episodes nor overwrites them.
    """

    def __init__(self, folder: Path, trials: Sequence[Trial]) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.path = folder / f"unfinished-{_fingerprint(trials)}.jsonl"
        self.path.touch()

    def read(self) -> dict[tuple[str, int], Episode]:
        episodes = {}
        for line in self.path.read_bytes().splitlines():
            with contextlib.suppress(ValueError, KeyError, TypeError):  # cut short: play it again
                row = json.loads(line)
                episodes[row["trial"], row["episode"]["seed"]] = Episode(**row["episode"])
        return episodes

    def add(self, trial: Trial, episode: Episode) -> None:
        row = _row(trial) | {"episode": dataclasses.asdict(episode)}
        with self.path.open("a", encoding="utf-8") as file:
            # The line break comes first, to end whatever a killed run left half written.
            file.write("\n" + json.dumps(row))

    def forget(self, trials: Sequence[Trial]) -> None:
        """Take these trials' episodes out of the file."""
        starts = tuple(json.dumps(_row(trial))[:-1].encode() for trial in trials)
        lines = self.path.read_bytes().splitlines()
        with whole_file(self.path) as draft:
            draft.write_bytes(b"\n".join(line for line in lines if not line.startswith(starts)))

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)


def _row(trial: Trial) -> dict[str, Any]:
    """How each of its lines begins."""
    return {"format_version": JOURNAL_FORMAT, "trial": trial.key}


def _fingerprint(trials: Sequence[Trial]) -> str:
    package = Path(wheelbase.__file__).parent
    sources = {*package.rglob("*.py"), *package.rglob("*.toml")}
    for trial in trials:
        for code in (find_agent(trial.agent, trial.task), trial.entry.load()):
            sources.add(Path(getattr(inspect.getmodule(code), "__file__", None) or ""))
        sources.add(Path(trial.agent))
        if isinstance(builder := find_agent(trial.agent, trial.task), Network):
            sources.update(builder.files)
        sources.update(trial.entry.scenarios.glob("*.toml") if trial.entry.scenarios else ())
    played = [(trial.key, trial.complete_options()) for trial in trials]
    digest = hashlib.sha256(json.dumps(played).encode())
    for source in sorted(sources):
        digest.update(source.read_bytes() if source.is_file() else b"")
    return digest.hexdigest()[:12]
