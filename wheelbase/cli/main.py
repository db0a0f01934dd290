"""The `wheelbase` command."""

import sys
import warnings
from collections.abc import Sequence

import typer

from wheelbase.cli import (
    episodes,
    experiments,
    lanes,
    learning,
    localization,
    logs,
    robots,
    stereo,
    twins,
)
from wheelbase.errors import InputError, InputWarning, MissingExtraError

app = typer.Typer(
    help="Driving with low-cost sensors.\n\nExample: wheelbase bench",
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("list")(episodes.list_tasks)
app.command()(stereo.poles)
app.command()(episodes.run)
app.command()(episodes.show)
app.command()(episodes.play)
app.command()(experiments.bench)
app.command()(experiments.reproduce)
app.command("check-task")(experiments.check_task)
app.command("check-robot")(robots.check_robot)
app.command()(robots.emulate)
app.command()(twins.exercise)
app.command()(twins.identify)
app.command()(learning.train)
app.command()(learning.convert)
app.command()(learning.record)
app.command("check-log")(logs.check_log)
app.command()(logs.calibrate)
app.command()(localization.localize)
app.command("map")(localization.make_map)
app.command()(lanes.lanes)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. A user's mistake gives one line, and exit status 2."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if "" not in sys.path:
        sys.path.append("")  # so that my.module:MyAgent is found in the current folder
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, *_: print("note:", message, file=sys.stderr)
            status = app(list(arguments) or ["--help"], "wheelbase", standalone_mode=False)
    except typer.Abort:
        status = 130
    except (InputError, MissingExtraError) as error:
        status = _complain(str(error))
    except MemoryError:
        status = _complain("Out of memory. Try a shorter input, or a machine with more.")
    except OSError as error:
        status = _complain(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer exports no base class of usage errors
            raise
        status = _complain(f"{error.format_message()} See: wheelbase --help")
    sys.exit(status or 0)


def _complain(message: str) -> int:
    print("wheelbase:", *message.splitlines(), file=sys.stderr)
    return 2
