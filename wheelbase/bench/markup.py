"""Comparisons as Markdown and as LaTeX, for papers. Whatever a name holds comes out as text."""

import re
from collections.abc import Iterable, Sequence

from wheelbase.bench.comparison import Comparison
from wheelbase.bench.tables import Table, paper_table

# Brackets stay bare, since a notebook takes escaped ones for mathematics. No link can form.
_MARKDOWN_SPECIAL = re.compile(r"[\\`*_<>|&$~]|(?<=\])\(")
_LATEX_TEXT = str.maketrans(
    {
        **{special: "\\" + special for special in "#$%&_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, these would be taken for arguments of the line break before.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "°": r"$^\circ$",
        "²": "$^2$",
        "³": "$^3$",
    }
)


def markdown(comparisons: Sequence[Comparison]) -> str:
    return "\n".join(_markdown_table(paper_table(comparison)) for comparison in comparisons)


def latex(comparisons: Sequence[Comparison]) -> str:
    """The tables need the package booktabs."""
    return "\n".join(_latex_table(paper_table(comparison)) for comparison in comparisons)


def _markdown_table(table: Table) -> str:
    def escaped(text: str) -> str:
        return _MARKDOWN_SPECIAL.sub(r"\\\g<0>", text)

    def cell(text: str) -> str:
        value, _, interval = escaped(text).partition("\n")
        return f"{value} ({interval})" if interval else value

    alignment = [":---", *["---:"] * (len(table.header) - 1)]
    rows: list[Iterable[str]] = [map(cell, table.header), alignment]
    rows += [map(cell, row) for row in table.rows]
    return f"{escaped(table.title)}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _latex_table(table: Table) -> str:
    """Units and intervals have rows of their own, to keep it within a page's width."""
    names, _, units = zip(*(label.partition(" [") for label in table.header), strict=True)
    lines = [
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{_latex_text(table.title)}}}",
        rf"\begin{{tabular}}{{l{'r' * (len(names) - 1)}}}",
        r"\toprule",
        _latex_row(map(_latex_text, names)),
        _latex_row(_latex_text(f"[{unit}") if unit else "" for unit in units),
        r"\midrule",
    ]
    for agent, *cells in table.rows:
        numbers = [cell.replace("-", "$-$").partition("\n") for cell in cells]
        values, _, intervals = zip(*numbers, strict=True)
        lines.append(_latex_row([_latex_text(agent), *values]))
        lines.append(_latex_row(["", *(one and rf"{{\scriptsize {one}}}" for one in intervals)]))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _latex_text(text: str) -> str:
    return text.translate(_LATEX_TEXT)
