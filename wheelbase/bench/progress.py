"""A progress bar."""

import contextlib
from collections.abc import Callable, Iterator

import rich.progress
from rich.console import Console


@contextlib.contextmanager
def progress_bar(title: str, is_shown: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to tell how much is done. Into a file, it prints a line every tenth."""
    # A notebook would need ipywidgets for a bar, so it gets lines too.
    console = Console(stderr=True, highlight=False, force_jupyter=False, quiet=not is_shown)
    columns = (*rich.progress.Progress.get_default_columns(), rich.progress.MofNCompleteColumn())
    has_bar = is_shown and console.is_terminal
    tenths = 0
    with rich.progress.Progress(*columns, console=console, disable=not has_bar) as bar:
        task = bar.add_task(title, total=None)

        def show(done: int, total: int) -> None:
            nonlocal tenths
            bar.update(task, completed=done, total=total)
            if not has_bar and 10 * done // total != tenths:
                tenths = 10 * done // total
                console.print(f"{title}: {done} of {total}", markup=False)

        yield show
