"""The stereo pipeline's errors on rendered frames of the campus, beside the fast model's."""

import statistics
import time

import numpy as np

from wheelbase.baselines.poles.vision.detector import detect_poles
from wheelbase.datasets.stereo_truth import labelled_frames, pole_at
from wheelbase.sensors.stereo import PoleSensor

if __name__ == "__main__":
    errors, times, in_view, found, false, frames = [], [], 0, 0, 0, 200
    for left, right, camera, poles, visible in labelled_frames(100, frames, scenario="campus"):
        start = time.perf_counter()
        rows = detect_poles(left, right, camera).rows
        times.append(time.perf_counter() - start)
        in_view += len(visible)
        found += len({pole_at(x, y, visible, camera) for x, y, _ in rows} - {None})
        for x, y, width in rows:
            if (index := pole_at(x, y, poles, camera)) is None:
                false += 1
                continue
            seen, real = (complex(a - camera.x, b) for a, b in ((x, y), poles[index, :2]))
            misses = abs(seen) - abs(real), np.angle(seen / real), width - poles[index, 2]
            errors.append((abs(real), *misses))

    model, (distance, along, bearing, width) = PoleSensor(), np.array(errors).T
    growth = np.sqrt(np.mean((along / distance**2) ** 2))
    for name, measured, modelled in [
        ("detection probability", found / in_view, model.detection_probability),
        ("false poles in a frame", false / frames, model.clutter),
        ("range error over range squared [1/m]", growth, model.range_growth),
        ("bearing error [rad]", np.sqrt(np.mean(bearing**2)), model.bearing_deviation),
        ("width error [m]", np.sqrt(np.mean(width**2)), model.width_deviation),
    ]:
        print(f"{name:40}{measured:10.4f} measured{modelled:10.4f} in the model")
    print(f"{1.0 / statistics.median(times):.0f} pairs a second")
