import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
# Each example's arguments, and what it must print.
EXPECTED = {
    "first_policy.py": (["PullOut", "8192"], r"Next: wheelbase bench PullOut"),
    "hindsight.py": (["800"], r"Parked in \d+ of 200"),
    "own_agent.py": ([], r"TOO_SLOW, with a return"),
    "own_log.py": ([], r"(?s)1\.9(49|50).*1\.9(59|60)"),
    "pixels.py": (["256"], r"256 steps"),
    "robot.py": ([], r"Measured odometry,sonar"),
    "stable_baselines.py": (["4096"], r"Return -?\d"),
    "vector_loop.py": (["30000"], r"Return -?\d"),
}


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_an_example_runs(name, tmp_path):
    arguments, expected = EXPECTED[name]
    command = [sys.executable, EXAMPLES / name, *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert re.search(expected, done.stdout), done.stdout + done.stderr
