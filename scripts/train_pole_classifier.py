"""Fit the pole classifier on rendered scenes. Usage: python scripts/train_pole_classifier.py

The labels are the simulator's own poles. Half of the frames are blurred and given unequal exposure
and more noise, as real cameras have, and so that false matches occur to learn from.
"""

import json
from pathlib import Path

import cv2
import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from wheelbase.baselines.poles import vision
from wheelbase.baselines.poles.vision.detector import grey
from wheelbase.baselines.poles.vision.hypotheses import FEATURES, find_hypotheses
from wheelbase.datasets.stereo_truth import labelled_frames, pole_at

SCENARIOS, FRAMES, PENALTY = ("avenue", "suburb", "occluded"), 80, 2.0


def examples() -> tuple[np.ndarray, np.ndarray]:
    generator, rows, labels = np.random.default_rng(0), [], []
    for seed, scenario in enumerate(SCENARIOS):
        frames = labelled_frames(seed, FRAMES, scenario=scenario, shadows=True)
        for index, (*pair, camera, poles, _) in enumerate(frames):
            pair = [grey(picture) for picture in pair]
            if index % 2:
                blurred = [
                    cv2.GaussianBlur(p, (0, 0), 0.9) * generator.uniform(0.85, 1.1) for p in pair
                ]
                pair = [generator.normal(p, 5.0).clip(0, 255).astype(np.uint8) for p in blurred]
            for hypothesis in find_hypotheses(*pair, camera):
                rows.append(hypothesis.features)
                labels.append(pole_at(hypothesis.x, hypothesis.y, poles, camera) is not None)
    return np.array(rows), np.array(labels)


if __name__ == "__main__":
    features, labels = examples()
    mean, deviation = features.mean(axis=0), features.std(axis=0)
    design = np.column_stack([(features - mean) / deviation, np.ones(len(labels))])

    def loss(weights: np.ndarray) -> float:
        margins = np.where(labels, 1.0, -1.0) * (design @ weights)
        return np.logaddexp(0.0, -margins).sum() + PENALTY * weights[:-1] @ weights[:-1]

    fitted = minimize(loss, np.zeros(design.shape[1])).x
    weights = fitted[:-1] / deviation
    stored = {
        "format_version": 1,
        "weights": dict(zip(FEATURES, weights.round(4).tolist(), strict=True)),
        "bias": round(fitted[-1] - weights @ mean, 4),
    }
    Path(vision.__file__).with_name("classifier.json").write_text(
        json.dumps(stored, indent=2) + "\n"
    )
    right = np.mean((expit(design @ fitted) > 0.5) == labels)
    print(f"{labels.sum()} poles and {(~labels).sum()} others; {right:.1%} classified rightly")
