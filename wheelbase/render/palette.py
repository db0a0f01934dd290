"""The colours of every view."""

from wheelbase.world.scene import Body

Colour = tuple[int, ...]  # red, green, blue and perhaps opacity

GROUND = (206, 219, 194)
ROAD = (74, 78, 86)
PAINT = (240, 240, 235)
EGO = (255, 190, 40)
GLASS = (36, 46, 60)
TYRE = (18, 18, 20)
POLE = (70, 96, 54)
REPORTED = (70, 200, 255)
SKY = (214, 229, 243)
_KINDS = {"barrier": (222, 66, 52), "curb": (186, 184, 178), "wall": (150, 158, 170)}
_KINDS["rail"] = (176, 182, 190)
TRAIL = (255, 205, 80, 190)
BEAM = (130, 200, 255, 34)
ECHO = (255, 110, 90, 130)
PANEL = (28, 31, 38)
LABEL = (150, 158, 172)
TEXT = (240, 242, 246)
_CARS = ((112, 160, 214), (226, 228, 232), (150, 158, 170), (196, 112, 104), (120, 178, 156))


def colour_of(body: Body) -> Colour:
    return _CARS[body.identity % len(_CARS)] if body.kind == "car" else _KINDS[body.kind]


def shade(colour: Colour, brightness: float) -> Colour:
    return tuple(min(round(channel * brightness), 255) for channel in colour[:3])
