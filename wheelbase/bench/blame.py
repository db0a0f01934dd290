"""Telling an agent's faults from ours, and keeping where they happened."""

import itertools
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[1]
# The folders of the code that calls an agent, and that checks its action.
_CALLERS = (_PACKAGE / "bench", _PACKAGE / "agents", _PACKAGE / "envs")


class AgentError(Exception):
    """An agent raised, or gave something that is no action."""

    place = ""  # the file and line, if it was in the agent's own code
    traceback = ""  # from the agent's first frame on


def blaming_agent(call: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return call(*arguments)
    except (Exception, SystemExit) as error:
        raise _blamed(error) from error


def _blamed(error: BaseException) -> AgentError:
    report = traceback.TracebackException.from_exception(error)
    own = list(itertools.dropwhile(_is_a_caller, report.stack))
    report.stack = traceback.StackSummary.from_list(own)
    fault = AgentError(f"{type(error).__name__}: {error}")
    fault.traceback = "".join(report.format()).rstrip()
    if own:
        # The last line of the agent's own file says more than one deep in a library.
        last = [frame for frame in own if frame.filename == own[0].filename][-1]
        fault.place = f"{last.filename}:{last.lineno}"
    return fault


def _is_a_caller(frame: traceback.FrameSummary) -> bool:
    return Path(frame.filename).parent in _CALLERS
