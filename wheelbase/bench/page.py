"""The parts of a report: one HTML file, with its plots inside it."""

import base64
import io
import warnings
from collections.abc import Sequence
from html import escape
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from wheelbase.bench.summary import versions
from wheelbase.bench.tables import Table
from wheelbase.formats.output import write_text

# Each rule names a class of ours, as a notebook's cell shares its page with others.
STYLE = """<style>
.wheelbase { font: 15px/1.5 system-ui, sans-serif; color: #1c1f26; background: #fff;
             max-width: 1120px; margin: 0 auto; padding: 1em; overflow-wrap: anywhere }
.wheelbase h1 { margin: 0 0 .3em }
.wheelbase h2 { margin-top: 2em; border-bottom: 2px solid #ffbe28 }
.wheelbase h3 { margin: 1.5em 0 .3em; font-size: 1.05em }
.wheelbase .wide { overflow-x: auto }
.wheelbase .wide > img { min-width: 760px }
.wheelbase table { border-collapse: collapse; min-width: 60%; color: inherit;
                   font-variant-numeric: tabular-nums }
.wheelbase th, .wheelbase td { padding: .3em 1.4em .3em 0; text-align: right; vertical-align: top;
                               border-bottom: 1px solid #e2e4e8; overflow-wrap: normal }
.wheelbase tr > :first-child, .wheelbase details tr > * { text-align: left }
.wheelbase small { display: block; color: #5d6572 }
.wheelbase td small { white-space: nowrap }
.wheelbase details td small { white-space: normal }
.wheelbase img { max-width: 100% }
.wheelbase summary { cursor: pointer; color: #0b5c8f }
.wheelbase details td:last-child, .wheelbase pre { font: 12px/1.5 monospace }
.wheelbase details td:last-child { user-select: all }
.wheelbase pre { background: #f4f5f7; padding: .7em; overflow-x: auto }
.wheelbase .agent { border-left: 5px solid; padding-left: .9em; margin: 1.2em 0 }
.wheelbase .agent p { margin: .3em 0 }
.wheelbase .strip { display: grid; grid-template-columns: repeat(3, 1fr); gap: 6px }
.wheelbase figure { margin: 0 }
.wheelbase figure img { display: block; width: 100% }
</style>"""


def write_page(path: Path, title: str, introduction: str, parts: Sequence[str]) -> None:
    """The title and the introduction are plain text, and the parts are HTML."""
    built_with = ", ".join(f"{name} {number}" for name, number in versions().items())
    head = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title>',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'{STYLE}<body class="wheelbase"><h1>{escape(title)}</h1>',
        paragraph(introduction),
    ]
    foot = f"<p><small>{escape(built_with)}</small></p></body></html>\n"
    write_text(path, "\n".join([*head, *parts, foot]))


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def html_table(table: Table) -> str:
    def cell(text: str) -> str:
        first, _, second = escape(text).partition("\n")
        return f"<td>{first}<small>{second}</small></td>" if second else f"<td>{first}</td>"

    header = "".join(f"<th>{escape(name)}</th>" for name in table.header)
    rows = "\n".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in table.rows)
    return f'<div class="wide"><table><tr>{header}</tr>\n{rows}</table></div>'


def html_image(sheet: Figure, description: str) -> str:
    buffer = io.BytesIO()
    sheet.savefig(buffer, format="png")
    return embedded(buffer.getvalue(), "png", description)


def html_drawing(sheet: Figure, description: str) -> str:
    """As SVG, whose text the browser sets, in whatever script a name is written."""
    buffer = io.BytesIO()
    with warnings.catch_warnings(), matplotlib.rc_context({"svg.fonttype": "none"}):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        sheet.savefig(buffer, format="svg", metadata={"Date": None})
    return f'<div class="wide">{embedded(buffer.getvalue(), "svg+xml", description)}</div>'


def embedded(picture: bytes, kind: str, description: str) -> str:
    data = base64.b64encode(picture).decode()
    return f'<img alt="{escape(description)}" src="data:image/{kind};base64,{data}">'


def folded(title: str, content: str) -> str:
    """Only the title shows, until it is clicked. The content is HTML."""
    return f"<details><summary>{escape(title)}</summary>{content}</details>"


def folded_table(table: Table) -> str:
    return folded(table.title, html_table(table))
