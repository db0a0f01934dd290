"""What a step of a batch executes and touches. Usage: python benchmarks/counts.py TASK...

It needs Valgrind and objdump, on x86-64. Callgrind counts how often each compiled instruction runs,
and the lines that miss a simulated cache. Python's own work is left out.
"""

import ctypes
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

ENVS, STEPS = 1024, 20
CACHE, LINE = 2**19, 64  # [bytes]
ARITHMETIC = re.compile(r"v?(add|sub|mul|div|sqrt|min|max|cmp\w*|u?comi|round)([sp])([sd])")
CALLGRIND = ["valgrind", "--quiet", "--tool=callgrind", "--instr-atstart=no", "--cache-sim=yes"]
CALLGRIND += [f"--LL={CACHE},8,{LINE}", "--dump-instr=yes", "--dump-line=no", "--compress-pos=no"]


def stepper(task: str) -> Callable[[], int]:
    """Compiled for a processor with AVX2, whatever this one has."""
    os.environ.update(NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="")
    from speed import batch

    from wheelbase.registry import find_task

    return batch(find_task(task).id, ENVS, 1)


def serve(task: str, folder: Path) -> None:
    """Take the steps that are counted, and leave a copy of the compiled code in the folder."""
    step = stepper(task)
    switch = ["callgrind_control", "--instr=on", str(os.getpid())]
    subprocess.run(switch, check=True, capture_output=True)
    for _ in range(STEPS):
        step()
    for mapping in Path("/proc/self/maps").read_text().splitlines():
        span, rights, *rest = mapping.split()
        if rights == "r-xp" and len(rest) == 3:  # of no file
            start, end = (int(address, 16) for address in span.split("-"))
            (folder / f"{start:#x}.code").write_bytes(ctypes.string_at(start, end - start))


def instructions(folder: Path) -> dict[int, str]:
    """The compiled code, by address."""
    found = {}
    for path in folder.glob("*.code"):
        command = ["objdump", "-D", "-b", "binary", "-m", "i386:x86-64", "--no-show-raw-insn"]
        listing = subprocess.check_output([*command, f"--adjust-vma={path.stem}", path], text=True)
        found |= {int(at, 16): text for at, text in re.findall(r"(\w+):\t(.*)", listing)}
    return found


def tally(folder: Path) -> Counter[str]:
    code, totals = instructions(folder), Counter[str]()
    costs = re.sub(r"calls=.*\n.*\n", "", (folder / "counts").read_text())  # counted in the callee
    for address, rest in re.findall(r"^(0x\w+) (.*)", costs, re.MULTILINE):
        if text := code.get(int(address, 16)):
            runs, *others = map(int, rest.split())
            totals["instructions"] += runs
            totals["bytes from beyond the cache"] += LINE * sum(others[6:8])
            if match := ARITHMETIC.fullmatch(text.split()[0]):
                operation, packing, precision = match.groups()
                places = (4 if "ymm" in text else 2) * (2 if precision == "s" else 1)
                operations = runs * (places if packing == "p" else 1)
                totals["operations on floats"] += operations
                totals["  in vectors"] += operations * (packing == "p")
                totals["  divisions and roots"] += operations * (operation in ("div", "sqrt"))
    return totals


def main(task: str) -> None:
    stepper(task)  # or it would be compiled under Valgrind
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, __file__, "--serve", task, folder]
        subprocess.run([*CALLGRIND, f"--callgrind-out-file={folder}/counts", *command], check=True)
        totals = tally(Path(folder))
    print(f"{task}, for each step of an env")
    for name, total in totals.items():
        print(f"  {name:30}{total / (ENVS * STEPS):8,.0f}")


if __name__ == "__main__":
    if sys.argv[1] == "--serve":
        serve(sys.argv[2], Path(sys.argv[3]))
    else:
        for name in sys.argv[1:]:
            main(name)
