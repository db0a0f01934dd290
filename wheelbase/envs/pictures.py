"""What the tasks with `observation="camera"` share."""

import dataclasses
from dataclasses import dataclass
from typing import Any, ClassVar

from wheelbase.envs.options import Options, option
from wheelbase.errors import checked_size
from wheelbase.sensors.imaging.camera_file import resized
from wheelbase.sensors.imaging.ground import Pavement
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.sensors.imaging.renderer import Exposure


@dataclass(frozen=True)
class CameraOptions(Options):
    observations: ClassVar[tuple[str, ...]] = ("sensors", "camera", "state")

    observation: str = option("sensors", "`sensors`, `camera` for pixels, or privileged `state`.")
    worn_paint: bool = option(False, "In pictures: the lines are faded and broken.")
    shadows: bool = option(False, "In pictures: trees shade the road.")
    arrows: bool = option(False, "In pictures: arrows are painted in the lanes.")
    bridge_shadow: bool = option(False, "In pictures: bridges shade the road.")
    dusk: bool = option(False, "In pictures: less light, and more noise.")
    pixel_noise: float = option(2.0, "In pictures: grey levels, times `noise`.", (0.0, 50.0))
    picture_size: Any = option(None, "Of pictures: `[width, height]`, in place of the task's own.")

    def __post_init__(self) -> None:
        if self.picture_size is not None:
            checked_size("picture_size", self.picture_size)

    def sized(self, pinhole: Pinhole) -> Pinhole:
        """The camera that takes the pictures, given the task's own."""
        if self.picture_size is None or self.observation != "camera":
            return pinhole
        width, height = self.picture_size
        horizon_row = (pinhole.horizon_row + 0.5) * height / pinhole.height - 0.5  # as far down
        return dataclasses.replace(resized(pinhole, width, height), horizon_row=horizon_row)

    def weathered(self, pavement: Pavement) -> Pavement:
        looks = ("worn_paint", "shadows", "arrows", "bridge_shadow")
        return dataclasses.replace(pavement, **{name: getattr(self, name) for name in looks})

    def exposure(self, channels: int) -> Exposure:
        return Exposure(channels, self.dusk, self.pixel_noise)
