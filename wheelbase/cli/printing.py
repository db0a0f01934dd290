"""Tables and sentences, fitted to the terminal."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

if TYPE_CHECKING:
    from wheelbase.bench.tables import Table


def terminal_width() -> int:
    """$COLUMNS if that is set, and 80 where there is no terminal."""
    return Console().width


def print_lines(lines: Iterable[Text]) -> None:
    console = Console()
    for line in lines:
        console.print(line, soft_wrap=True)


def print_words(text: str, style: str = "") -> None:
    from wheelbase.bench.columns import wrapped

    print_lines(Text(line, style) for line in wrapped(text, terminal_width()))


def print_table(table: "Table", numbers: bool = False) -> None:
    """Print a table. With `numbers`, it is aligned right."""
    from wheelbase.bench.columns import lay_out

    print_lines(lay_out(table, terminal_width(), numbers))
