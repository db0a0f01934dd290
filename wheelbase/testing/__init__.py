"""The rules of every task, as tests that a user can run on their own."""

import os
import subprocess
import sys
from pathlib import Path

from wheelbase.errors import import_extra
from wheelbase.registry import find_task


def check(task: str, golden: Path | None = None) -> int:
    """Run the rules on one task, with kernels that check indices. Gives the exit status."""
    import_extra("pytest", "test")
    environment = os.environ | {
        "WHEELBASE_TASK": find_task(task).locator,
        "NUMBA_BOUNDSCHECK": "1",
        "SDL_VIDEODRIVER": "dummy",
    }
    environment.pop("WHEELBASE_GOLDEN", None)
    if golden:
        environment |= {"WHEELBASE_GOLDEN": str(golden), "WHEELBASE_WRITE_GOLDEN": "1"}
    rules = Path(__file__).with_name("rules.py")
    settings = ["-q", "-rs", "--tb=short", "--import-mode=importlib", "-p", "no:cacheprovider"]
    command = [sys.executable, "-m", "pytest", str(rules), "-c", os.devnull, *settings]
    return subprocess.run(command, env=environment, check=False).returncode
