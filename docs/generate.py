"""Rewrite the tables that the pages take from the code. Usage: python -m docs.generate"""

import dataclasses
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from docs.keys import HEADER, key_rows
from wheelbase.briefing import Layout
from wheelbase.envs.mixture import build_task
from wheelbase.envs.scenario import descriptions
from wheelbase.registry import Entry, all_tasks

KEY_PAGES = ("scenario-keys.md", "from-highway-env.md")
BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def layout_table(layout: Layout) -> str:
    def numbers(values: float | Sequence[float]) -> str:
        return ", ".join(f"{value:.4g}" for value in np.atleast_1d(values))

    if layout.choices:
        choices = [[str(number), f"`{name}`"] for number, name in enumerate(layout.choices)]
        return table(["Action", "Name"], choices)
    rows = [
        [
            f"`{field.name}`",
            " x ".join(map(str, field.shape)) or "1",
            numbers(field.low),
            numbers(field.high),
            field.unit,
            field.meaning,
        ]
        for field in layout.fields
    ]
    return table(["Field", "Size", "At -1", "At +1", "Unit", "Meaning"], rows)


def tables(entry: Entry) -> dict[str, str]:
    task = build_task(entry.id, {})
    defaults = vars(task.options) | {"scenario": entry.default_scenario}
    options = [
        [
            f"`{field.name}`",
            f"`{defaults[field.name]!r}`",
            "{:g} to {:g}".format(*field.metadata["within"]) if field.metadata["within"] else "",
            field.metadata["meaning"],
        ]
        for field in dataclasses.fields(task.options)
    ]
    scenarios = [[f"`{name}`", story] for name, story in descriptions(entry).items()]
    layouts = {
        mode: layout_table(build_task(entry.id, {"observation": mode}).briefing.layout)
        for mode in task.options.observations
    }
    return {
        **layouts,
        "action": layout_table(task.briefing.actions),
        "sensors": layout_table(task.briefing.layout),
        "scenarios": table(["Scenario", "What happens"], scenarios),
        "options": table(["Option", "Default", "Range", "Meaning"], options),
    }


def page(entry: Entry) -> tuple[Path, str]:
    """A task's page, and what it should say."""
    path, made = Path(__file__).parent / "envs" / f"{entry.name.lower()}.md", tables(entry)
    text = path.read_text(encoding="utf-8")
    return path, BLOCK.sub(lambda block: block[1] + made[block[2]] + block[3], text)


def keys_page(name: str) -> tuple[Path, str]:
    path = Path(__file__).parent / name
    text = path.read_text(encoding="utf-8")
    return path, BLOCK.sub(
        lambda block: block[1] + table(HEADER, key_rows(block[2])) + block[3], text
    )


if __name__ == "__main__":
    for file, content in [*map(page, all_tasks()), *map(keys_page, KEY_PAGES)]:
        file.write_text(content, encoding="utf-8")
