"""Tables and progress bars."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import rich.box
import rich.progress
import rich.table
from rich.console import Console
from rich.text import Text

if TYPE_CHECKING:
    from wheelbase.bench.tables import Table


def print_table(table: "Table", numbers: bool = False) -> None:
    """Print a table. With `numbers`, it is aligned right and a cell's second line is dim."""
    shown = rich.table.Table(title=Text(table.title, "bold"), box=rich.box.SIMPLE_HEAD)
    shown.title_justify = "left"
    for column, name in enumerate(table.header):
        shown.add_column(
            Text(name), justify="right" if numbers and column else "left", overflow="fold"
        )
    for row in table.rows:
        parts = (cell.partition("\n") for cell in row)
        shown.add_row(*(Text.assemble(first, (gap + rest, "dim")) for first, gap, rest in parts))
    console = Console()
    (console if console.is_terminal else Console(width=160)).print(shown)


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to tell how much is done. Into a file, it prints a line every tenth."""
    console, tenths = Console(stderr=True, highlight=False), 0
    columns = (*rich.progress.Progress.get_default_columns(), rich.progress.MofNCompleteColumn())
    with rich.progress.Progress(*columns, console=console, disable=not console.is_terminal) as bar:
        task = bar.add_task(title, total=None)

        def show(done: int, total: int) -> None:
            nonlocal tenths
            bar.update(task, completed=done, total=total)
            if not console.is_terminal and 10 * done // total != tenths:
                tenths = 10 * done // total
                console.print(f"{title}: {done} of {total}", markup=False)

        yield show
