"""Writing frames to a video file."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wheelbase.errors import InputError, import_extra
from wheelbase.formats.output import whole_file

_CODECS = {".mp4": "libx264", ".webm": "libvpx-vp9"}


@contextlib.contextmanager
def video_writer(path: Path, period: float) -> Iterator[Callable[[NDArray[np.uint8]], None]]:
    """Gives a function that adds a frame. The video plays in real time."""
    if path.suffix.lower() not in _CODECS:
        raise InputError(f"Cannot write {path}: a video's name ends in {' or '.join(_CODECS)}.")
    ffmpeg = import_extra("moviepy.video.io.ffmpeg_writer", "video")
    with whole_file(path) as draft, contextlib.ExitStack() as stack:
        writer = None

        def add(frame: NDArray[np.uint8]) -> None:
            nonlocal writer
            if writer is None:
                size, codec = frame.shape[1::-1], _CODECS[path.suffix.lower()]
                writer = ffmpeg.FFMPEG_VideoWriter(str(draft), size, 1.0 / period, codec=codec)
                stack.enter_context(writer)
            writer.write_frame(frame)

        yield add
