"""Users' photos and videos, as RGB of 8 bits."""

import io
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageOps

from wheelbase.errors import InputError, note
from wheelbase.formats.output import whole_file
from wheelbase.formats.text import read_bytes

MAX_PIXELS = 64_000_000
VIDEO_SUFFIXES = (".mp4", ".mov", ".avi", ".mkv", ".webm", ".m4v")
Rgb = NDArray[np.uint8]


def read_image(path: Path) -> Rgb:
    """Upright as its EXIF tag says. Grey becomes RGB, and alpha is dropped."""
    data = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(data)) as opened:
            _check_size(path, *opened.size)
            image = ImageOps.exif_transpose(opened)
            if image.mode not in ("I", "F") and not image.mode.startswith("I;16"):
                rgb = np.array(image.convert("RGB"))
                # Pillow keeps only the upper byte of 16 bit colour, which may be nearly empty.
                return _deep_colour(data, opened.getexif(), rgb) if rgb.max() < 64 else rgb
            deep = np.nan_to_num(np.asarray(image, float))
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(f"{path} is not an image that can be read, or it is damaged.") from None
    return np.stack([_to_8_bits(deep)] * 3, axis=-1)


def _deep_colour(data: bytes, exif: Image.Exif, shallow: Rgb) -> Rgb:
    """The picture from all 16 bits, if it has them."""
    import cv2

    flags = cv2.IMREAD_ANYDEPTH | cv2.IMREAD_COLOR | cv2.IMREAD_IGNORE_ORIENTATION
    deep = cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    if deep is None or deep.dtype != np.uint16:
        return shallow
    image = Image.fromarray(_to_8_bits(deep[..., ::-1].astype(np.float32)))
    image.getexif()[ExifTags.Base.Orientation] = exif.get(ExifTags.Base.Orientation, 1)
    return np.array(ImageOps.exif_transpose(image))


def _to_8_bits(deep: NDArray[np.floating]) -> NDArray[np.uint8]:
    """A 10 or 12 bit sensor fills only the low part of 16."""
    full = next((top for top in (1, 255, 1023, 4095, 16_383) if deep.max() <= top), 65_535)
    return np.asarray(np.rint(np.clip(deep / full, 0.0, 1.0) * 255.0), np.uint8)


def write_image(path: Path, image: Rgb) -> None:
    if path.suffix.lower() not in (".png", ".jpg", ".jpeg"):
        raise InputError(f"Cannot write {path}: an image's name ends in .png or .jpg.")
    with whole_file(path) as draft:
        Image.fromarray(image).save(draft)


def read_video(path: Path) -> tuple[Iterator[Rgb], float]:
    """The frames, and the time between them."""
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")  # quiet: our error names the cause
    import cv2

    if not path.is_file():
        raise InputError(f"Cannot read {path}: there is no such file.")
    capture = cv2.VideoCapture(str(path.resolve()))
    _check_size(path, capture.get(cv2.CAP_PROP_FRAME_WIDTH), capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
    found, first = capture.read()
    if not found:
        raise InputError(f"{path} is not a video that can be read, or it is damaged.")

    rate, stated = capture.get(cv2.CAP_PROP_FPS), capture.get(cv2.CAP_PROP_FRAME_COUNT)

    def frames() -> Iterator[Rgb]:
        more, frame, count = True, first, 0
        while more:
            yield np.ascontiguousarray(frame[..., ::-1], np.uint8)
            (more, frame), count = capture.read(), count + 1
        capture.release()
        if count < 0.95 * stated - 2.0:  # some containers only estimate it
            note(f"{path} may be damaged: {count} of its {stated:.0f} frames could be read.")

    return frames(), 1.0 / rate if rate > 0.0 else 0.04


def _check_size(path: Path, width: float, height: float) -> None:
    if width * height > MAX_PIXELS:
        raise InputError(
            f"{path} is {width:.0f} x {height:.0f}; the limit is {MAX_PIXELS:,} pixels."
        )
