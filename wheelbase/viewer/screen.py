"""The commands that open a window refuse to run with no display."""

from wheelbase.errors import InputError
from wheelbase.render.window import lacks_display


def require_screen() -> None:
    if lacks_display():
        raise InputError(
            "There is no display to open a window on. "
            "Record a video instead: wheelbase run TASK --video clip.mp4"
        )
