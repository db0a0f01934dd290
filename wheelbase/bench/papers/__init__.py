"""Each paper's experiments, run again: its figures beside ours."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from wheelbase.bench.runner import Progress
from wheelbase.bench.tables import Table

PAPERS = {
    name: f"wheelbase.bench.papers.{name}:reproduce"
    for name in ("hans", "seva", "poles", "odometry", "abv")
}


@dataclass(frozen=True)
class Request:
    out: Path
    workers: int
    progress: Progress
    runs: int | None = None  # None leaves it to the experiment


@dataclass(frozen=True)
class Reproduction:
    tables: Sequence[Table]
    plots: Sequence[Path]
