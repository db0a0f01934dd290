"""`report.html`: one file, with its plots inside it."""

import base64
import io
from collections.abc import Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from wheelbase.bench.episodes import Episode, Trial
from wheelbase.bench.plots import comparison_figure, sweep_figures
from wheelbase.bench.runner import Results
from wheelbase.bench.summary import Comparison, versions
from wheelbase.bench.tables import Table, comparison_table
from wheelbase.formats.output import write_text

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1f26; background: #fff;
       max-width: 1120px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 2em; border-bottom: 2px solid #ffbe28 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .35em .7em; text-align: right; border-bottom: 1px solid #e2e4e8 }
th:first-child, td:first-child, details td, details th { text-align: left }
small { display: block; color: #68707e }
img { max-width: 100%; margin: 1em 0 }
summary { cursor: pointer }
details td:last-child { font: 12px monospace; user-select: all }
"""


def write_report(
    path: Path, comparisons: Sequence[Comparison], results: Results, seeds: range
) -> None:
    built_with = ", ".join(f"{name} {number}" for name, number in versions().items())
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>Wheelbase benchmark</title>',
        f"<style>{_STYLE}</style><h1>Wheelbase benchmark</h1>",
        f"<p>Every agent met the same {len(seeds)} seeds, from {seeds.start}. Under each figure is "
        "its 95 % interval: Wilson's for rates, the bootstrap for means and for the differences "
        "from the reference baseline, which are paired by seed. A privileged agent sees the true "
        f"state.<small>{escape(built_with)}</small></p>",
    ]
    parts += [_image(sheet, title) for title, sheet in sweep_figures(comparisons)]
    for comparison in comparisons:
        parts += [f"<h2>{escape(comparison.title)}</h2>", _table(comparison_table(comparison))]
        parts.append(_image(comparison_figure(comparison), comparison.title))
        for trial, episodes in results:
            if (trial.task, trial.options) == (comparison.task, comparison.options):
                parts.append(_failures(trial, episodes))
    write_text(path, "\n".join([*parts, "</html>\n"]))


def _table(table: Table) -> str:
    def cell(text: str) -> str:
        first, _, second = escape(text).partition("\n")
        return f"<td>{first}<small>{second}</small></td>" if second else f"<td>{first}</td>"

    header = "".join(f"<th>{escape(name)}</th>" for name in table.header)
    rows = "\n".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in table.rows)
    return f"<table><tr>{header}</tr>\n{rows}</table>"


def _image(sheet: Figure, description: str) -> str:
    buffer = io.BytesIO()
    sheet.savefig(buffer, format="png")
    data = base64.b64encode(buffer.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


def _failures(trial: Trial, episodes: Sequence[Episode]) -> str:
    rows = [
        [
            str(episode.seed),
            f"{episode.outcome}\n{episode.error}",
            trial.replay_command(episode.seed),
        ]
        for episode in episodes
        if episode.outcome != "success"
    ]
    if not rows:
        return ""
    table = _table(Table("", ["seed", "outcome", "to replay"], rows))
    title = f"{escape(trial.agent)} failed {len(rows)} of {len(episodes)}"
    return f"<details><summary>{title}</summary>{table}</details>"
