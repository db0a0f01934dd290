"""Hypotheses, classified by logistic regression."""

import functools
import json
from dataclasses import dataclass
from importlib.resources import files

import cv2
import numpy as np
from scipy.special import expit

from wheelbase.baselines.poles.vision.hypotheses import FEATURES, Hypothesis, find_hypotheses
from wheelbase.compiled.records import Floats
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.sensors.imaging.texture import Image

_ACCEPTED, _REJECTED = (40, 130, 255), (235, 60, 50)  # blue and red, as in the paper's figure 2


@dataclass(frozen=True)
class Detections:
    poles: list[tuple[Hypothesis, float]]  # with their probabilities, the likeliest first
    rejected: list[Hypothesis]

    @property
    def rows(self) -> Floats:
        """Each pole's x, y and width, as the tracker takes them."""
        return np.reshape([(pole.x, pole.y, pole.width) for pole, _ in self.poles], (-1, 3))

    def drawn_on(self, picture: Image, camera: Pinhole) -> Image:
        canvas = picture.copy()
        marked = [(h, _REJECTED) for h in self.rejected] + [(h, _ACCEPTED) for h, _ in self.poles]
        for hypothesis, colour in marked:
            first, last, top, bottom = hypothesis.box
            cv2.rectangle(
                canvas, (first - 2, top), (last + 2, bottom), colour, 1 + (colour == _ACCEPTED)
            )
            if colour == _ACCEPTED:
                label = f"{hypothesis.x - camera.x:.1f} m"
                cv2.putText(
                    canvas, label, (last + 6, top + 14), cv2.FONT_HERSHEY_SIMPLEX, 0.5, colour, 2
                )
        return canvas


@functools.cache
def _classifier() -> tuple[Floats, float]:
    """As scripts/train_pole_classifier.py wrote it."""
    stored = json.loads(files(__package__).joinpath("classifier.json").read_text())
    return np.array([stored["weights"][name] for name in FEATURES]), stored["bias"]


def grey(picture: Image) -> Image:
    return (
        picture[..., 0]
        if picture.shape[2] == 1
        else np.asarray(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY))
    )


def detect_poles(left: Image, right: Image, camera: Pinhole) -> Detections:
    """From a rectified pair, in grey or RGB."""
    (weights, bias), found = _classifier(), Detections([], [])
    hypotheses = find_hypotheses(grey(left), grey(right), camera)
    scored = [(h, float(expit(h.features @ weights + bias))) for h in hypotheses]
    for hypothesis, probability in sorted(scored, key=lambda pair: -pair[1]):
        if probability < 0.5:
            found.rejected.append(hypothesis)
        elif not any(_same(hypothesis, pole) for pole, _ in found.poles):
            found.poles.append((hypothesis, probability))
    return found


def _same(a: Hypothesis, b: Hypothesis) -> bool:
    """Two stretches of one pole."""
    return a.box[0] <= b.box[1] + 2 and b.box[0] <= a.box[1] + 2 and abs(a.x - b.x) < 0.15 * a.x
