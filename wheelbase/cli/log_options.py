"""The options of every command that reads a drive log."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wheelbase.errors import InputError

if TYPE_CHECKING:
    from wheelbase.formats.logs.streams import LogOptions

_PANEL = "Reading the log"


def _option(*names: str, metavar: str | None = None, text: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=_PANEL)


Columns = Annotated[
    list[str] | None,
    _option(
        "--column",
        metavar="STREAM.NAME=HEADING",
        text="Name a column by its heading or number, as in gnss.lat=6. A minus changes its sign.",
    ),
]
Topics = Annotated[
    list[str] | None,
    _option("--topic", metavar="STREAM=TOPIC", text="Choose a bag's topic, as in gnss=/fix."),
]
Shifts = Annotated[
    list[str] | None,
    _option("--shift", metavar="STREAM=SECONDS", text="Add to a stream's clock."),
]
Ticks = Annotated[
    float | None, _option("--ticks", metavar="N", text="Encoder counts for a revolution.")
]
Unchecked = Annotated[
    bool, _option("--unchecked", text="Do not hold the streams against one another.")
]


def log_options(
    columns: Sequence[str] | None,
    topics: Sequence[str] | None,
    shifts: Sequence[str] | None,
    unchecked: bool,
    **others: Any,
) -> "LogOptions":
    """`others` are further fields of LogOptions."""
    from wheelbase.formats.logs.streams import LogOptions

    seconds = {}
    for stream, text in _pairs("--shift", shifts, "gnss=-18").items():
        try:
            seconds[stream] = float(text)
        except ValueError:
            raise InputError(f"--shift takes a number of seconds, not {text!r}.") from None
    return LogOptions(
        columns=_pairs("--column", columns, "gnss.lat=6"),
        topics=_pairs("--topic", topics, "gnss=/fix"),
        shifts=seconds,
        compare=not unchecked,
        **others,
    )


def _pairs(option: str, texts: Sequence[str] | None, example: str) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"{option} is given as in {option} {example}, not {text!r}.")
        pairs[key] = value
    return pairs
