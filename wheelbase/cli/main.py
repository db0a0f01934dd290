"""The `wheelbase` command."""

import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

import wheelbase
from wheelbase.bench.blame import AgentError
from wheelbase.cli import (
    episodes,
    experiments,
    lanes,
    learning,
    listing,
    localization,
    logs,
    robots,
    stereo,
    twins,
)
from wheelbase.errors import InputError, InputWarning, MissingExtraError, one_line, suggestion

# In the order of the help, the main ones first.
_COMMANDS: dict[str, dict[str, Callable[..., None]]] = {
    "Start here": {"list": listing.list_tasks, "run": episodes.run, "bench": experiments.bench},
    "Learning": {"train": learning.train, "convert": learning.convert, "record": learning.record},
    "Tasks and papers": {
        "show": episodes.show,
        "play": episodes.play,
        "reproduce": experiments.reproduce,
        "check-task": experiments.check_task,
    },
    "Robots": {
        "check-robot": robots.check_robot,
        "emulate": robots.emulate,
        "exercise": twins.exercise,
        "identify": twins.identify,
    },
    "Your own logs and photos": {
        "check-log": logs.check_log,
        "calibrate": logs.calibrate,
        "localize": localization.localize,
        "map": localization.make_map,
        "lanes": lanes.lanes,
        "poles": stereo.poles,
    },
}
_NAMES = [name for commands in _COMMANDS.values() for name in commands]

app = typer.Typer(
    help="Driving with low-cost sensors.\n\nExample: wheelbase bench Highway",
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for group, commands in _COMMANDS.items():
    for name, command in commands.items():
        app.command(name, rich_help_panel=group)(command)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"wheelbase {wheelbase.__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Typer takes the options that belong to no command from this function's signature."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. A user's mistake gives one line, and exit status 2."""
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if "" not in sys.path:
        sys.path.append("")  # so that my.module:MyAgent is found in the current folder
    try:
        status = _run(arguments)
    except typer.Abort:
        status = 130
    except (InputError, MissingExtraError) as error:
        status = _complain(str(error))
    except AgentError as error:
        print("wheelbase: The agent failed.", error.traceback, sep="\n", file=sys.stderr)
        status = 1
    except MemoryError:
        status = _complain("Out of memory. Try a shorter input, or a machine with more.")
    except OSError as error:
        status = _complain(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer exports no base class of usage errors
            raise
        command = f"{arguments[0]} " if arguments[0] in _NAMES else ""
        status = _complain(f"{_misuse(error)} See: wheelbase {command}--help")
    sys.exit(status or 0)


def _run(arguments: list[str]) -> Any:
    first = arguments[0]
    if first not in _NAMES and not first.startswith("-"):
        guess = suggestion(first, _NAMES)
        raise InputError(f"No such command {first!r}.{guess} See: wheelbase --help")
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_: _say("note:", str(message))
        return app(arguments, "wheelbase", standalone_mode=False)


def _misuse(error: Any) -> str:
    """Typer's message, less its far-fetched guesses at an option."""
    if not hasattr(error, "possibilities"):
        return f"{error.format_message().rstrip('.')}."
    guess = suggestion(error.option_name, error.possibilities or ())
    return f"No such option {error.option_name}.{guess}"


def _complain(message: str) -> int:
    _say("wheelbase:", message)
    return 2


def _say(prefix: str, message: str) -> None:
    print(prefix, one_line(message), file=sys.stderr)
