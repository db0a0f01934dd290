"""Matplotlib figures, without pyplot, so that no display or global state is involved."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from wheelbase.formats.output import whole_file

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#777777")


def figure(
    rows: int, columns: int, size: tuple[float, float], **sharing: Any
) -> tuple[Figure, Any]:
    """A figure in the project's style, and its axes as a 2D array."""
    sheet = Figure(size, dpi=110, layout="constrained")
    axes = sheet.subplots(rows, columns, squeeze=False, **sharing)
    for plot in axes.flat:
        plot.spines[["top", "right"]].set_visible(False)
        plot.grid(alpha=0.25)
        plot.set_axisbelow(True)
    return sheet, axes


def save(sheet: Figure, path: Path) -> Path:
    with whole_file(path) as draft:
        sheet.savefig(draft)
    return path
