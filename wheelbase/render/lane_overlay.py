"""A lane and the vehicle ahead, drawn over a photo."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from wheelbase.compiled.records import Floats

_LANE, _LINE, _BOX = (60, 220, 120, 60), (255, 40, 200, 200), (255, 210, 40, 255)


def draw_lane(
    photo: NDArray[np.uint8], lines: Sequence[Floats], box: Sequence[float] | None, caption: str
) -> NDArray[np.uint8]:
    """`lines` are the left and right ones, or none. `box` is left, top, right and bottom."""
    image = Image.fromarray(photo)
    pen, stroke = ImageDraw.Draw(image, "RGBA"), max(image.width // 400, 1)
    if lines:
        pen.polygon(np.vstack([lines[0], lines[1][::-1]]).ravel().tolist(), _LANE)
    for line in lines:
        pen.line(line.ravel().tolist(), _LINE, stroke)
    if box is not None:
        pen.rectangle(list(box), outline=_BOX, width=stroke)
    font = ImageFont.load_default(max(image.width // 45, 10))
    pen.text((4 * stroke, 4 * stroke), caption, "white", font, stroke_width=1, stroke_fill="black")
    return np.array(image)
