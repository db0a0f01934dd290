import os
import time

import pytest

from tests.helpers import python

HELPER = """
from wheelbase.compiled.kernel import kernel
FACTOR = 2.0
@kernel
def scaled(x):
    return FACTOR * x
@kernel
def twice(x):
    return scaled(scaled(x))"""
CALLER = """
import helper
from wheelbase.compiled.kernel import kernel
@kernel
def outer(x):
    return helper.scaled(x) + 1.0"""
REPORT = "import caller; print(caller.outer(1.0), sum(caller.outer.stats.cache_hits.values()))"


@pytest.fixture
def run(tmp_path):
    """Runs code beside a user's two modules, with a cache of its own."""
    (tmp_path / "helper.py").write_text(HELPER)
    (tmp_path / "caller.py").write_text(CALLER)

    def in_new_process(code=REPORT, cache=tmp_path / "cache"):
        variables = {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
        return python(code, cwd=tmp_path, env=os.environ | variables)

    return in_new_process


def test_editing_a_kernel_recompiles_its_callers_in_other_files(run, tmp_path):
    assert [run(), run()] == ["3.0 0", "3.0 1"]
    (tmp_path / "helper.py").write_text("# A comment changes nothing." + HELPER)
    assert run() == "3.0 1"
    (tmp_path / "helper.py").write_text(HELPER.replace("FACTOR * x", "FACTOR * x * 3"))
    assert run() == "7.0 0"


def test_a_patched_constant_takes_effect_and_reaches_no_other_process(run):
    patch = "import helper; helper.FACTOR = 5.0; "
    assert [run(patch + REPORT), run(), run(patch + REPORT)] == ["6.0 0", "3.0 0", "6.0 1"]


def test_a_patch_that_comes_too_late_poisons_nothing(run):
    late = "import helper; helper.twice(1.0); helper.FACTOR = 5.0; "
    assert run(late + REPORT) == "3.0 0"
    assert run("import helper; helper.FACTOR = 5.0; " + REPORT) == "6.0 0"


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-9] + b"123456789"])
def test_a_damaged_file_is_compiled_again(run, tmp_path, damage):
    run()
    for file in (tmp_path / "cache").rglob("*.nbc"):
        file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == ["3.0 0", "3.0 1"]


def test_what_has_long_lain_unused_is_cleared_and_nothing_else(run, tmp_path):
    folder = tmp_path / "cache" / "wheelbase"
    old, recent, foreign = (
        folder / name for name in (f"wheelbase.a-{'0' * 16}", f"wheelbase.b-{'1' * 16}", "notes")
    )
    for path in (old, recent, foreign):
        path.mkdir(parents=True)
    (stale := folder / f"gone-{'2' * 32}.nbc").touch()
    for path in (old, foreign, stale):
        os.utime(path, (time.time() - 40 * 86400,) * 2)
    run()
    assert [path.exists() for path in (old, stale, recent, foreign)] == [False, False, True, True]


def test_kernels_run_where_no_cache_can_be_written(run, tmp_path):
    assert run(cache=tmp_path / "helper.py" / "cache") == "3.0 0"


def test_a_new_caller_takes_its_callee_from_the_cache(run, tmp_path):
    run("import helper; helper.twice(1.0)")
    (stored,) = (tmp_path / "cache").rglob("scaled-*.nbc")
    written = stored.stat().st_ino
    assert run() == "3.0 0"
    assert stored.stat().st_ino == written


def test_a_callee_can_print_raise_and_call_itself(run, tmp_path):
    (tmp_path / "helper.py").write_text("""
from wheelbase.compiled.kernel import kernel
@kernel
def scaled(x):
    if x < 0.0:
        raise ValueError("below zero")
    print(x)
    return x if x >= 2.0 else scaled(2.0 * x)""")
    code = REPORT + "\ntry: caller.outer(-1.0)\nexcept ValueError as error: print(error)"
    assert run(code).splitlines() == ["1.0", "2.0", "3.0 0", "below zero"]
    assert run(code).splitlines() == ["1.0", "2.0", "3.0 1", "below zero"]


def test_compiling_is_announced_once(run):
    code = """
import sys, caller; sys.stderr = sys.stdout
from wheelbase.compiled.kernel import compile_for
compile_for(caller.outer, (0.0,), "a test")"""
    assert run(code).count("compiling a test") == 1
    assert run(code) == ""
