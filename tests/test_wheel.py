import csv
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.helpers import python
from wheelbase.agents.lookup import agent_names
from wheelbase.registry import all_tasks

ROOT = Path(__file__).parents[1]
BENCH = """
import sys
import wheelbase
from wheelbase.cli.main import main
print(wheelbase.__file__)
try:
    main("bench --agents ppo --episodes 1 --workers 1".split())
finally:
    assert "torch" not in sys.modules
"""


def test_the_wheel_holds_every_file_and_runs_every_policy_without_torch(tmp_path):
    source, installed = tmp_path / "source", tmp_path / "installed"
    shutil.copytree(
        ROOT / "wheelbase", source / "wheelbase", ignore=shutil.ignore_patterns("__pycache__")
    )
    files = {p.relative_to(source).as_posix() for p in source.rglob("*") if p.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = ["wheel", "--quiet", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path]
    subprocess.run([sys.executable, "-m", "pip", *build, source], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == files
        wheel.extractall(installed)

    assert python(BENCH, cwd=installed).startswith(str(installed))
    rows = csv.DictReader((installed / "results" / "episodes.csv").read_text().splitlines())
    assert [(row["task"], row["error"]) for row in rows] == [
        (task.name, "") for task in all_tasks() if "ppo" in agent_names(task.id)
    ]
