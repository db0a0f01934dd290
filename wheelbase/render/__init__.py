"""Pygame views of a Scene. They need no display until a window is asked for."""

import os

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
