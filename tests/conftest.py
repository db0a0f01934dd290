import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["SDL_VIDEODRIVER"] = "dummy"
os.environ["WHEELBASE_GOLDEN"] = str(Path(__file__).parent / "golden")
pytest.register_assert_rewrite("wheelbase.testing.rules", "wheelbase.testing.helpers")
os.environ.setdefault("OMP_NUM_THREADS", "1")

# Seeded and quick. No deadline, since a first call may compile.
settings.register_profile(
    "wheelbase",
    derandomize=True,
    deadline=None,
    max_examples=100,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("wheelbase")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings that docs/logs.md describes."""
    folder = os.environ.get("WHEELBASE_DATA")
    if not folder:
        pytest.skip("set WHEELBASE_DATA to the folder of public recordings")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Runs the command in this process, and gives its exit status, output and errors."""
    from wheelbase.cli.main import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
