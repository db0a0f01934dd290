import os
import shutil
from pathlib import Path

import pytest

import wheelbase
from tests.helpers import python

ROLL = """
from wheelbase.world.vehicle import roll
print(roll(0.0, 0.0, 0.0, 2.0, 0.0, 1.0)[0], sum(roll.stats.cache_hits.values()))"""


@pytest.fixture
def install(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(wheelbase.__file__).parent, tmp_path / "wheelbase", ignore=ignore)
    return tmp_path


def test_editing_a_kernel_recompiles_its_callers_in_other_files(install):
    setting = {"cwd": install, "env": {**os.environ, "NUMBA_CACHE_DIR": str(install / "cache")}}
    assert python(ROLL, **setting) == "2.0 0"
    assert python(ROLL, **setting) == "2.0 1"
    geometry = install / "wheelbase/world/geometry.py"
    geometry.write_text(geometry.read_text().replace("chord = distance", "chord = 3 * distance"))
    assert python(ROLL, **setting) == "6.0 0"
    assert not list((install / "wheelbase").rglob("*.nbi"))


def test_kernels_run_where_no_cache_can_be_written(install):
    (install / "file").touch()
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(install / "file" / "cache")}
    assert python(ROLL, cwd=install, env=environment) == "2.0 0"


def test_compiling_is_announced_once(install):
    code = """
import sys; sys.stderr = sys.stdout
from wheelbase.compiled.kernel import compile_for
from wheelbase.world.vehicle import roll
compile_for(roll, (0.0,) * 6, "a test")"""
    setting = {"cwd": install, "env": {**os.environ, "NUMBA_CACHE_DIR": str(install / "cache")}}
    assert python(code, **setting).count("compiling a test") == 1
    assert python(code, **setting) == ""
