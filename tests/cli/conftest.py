import numpy as np
import pytest
from pyproj import Proj

from tests.helpers import make
from wheelbase.envs.localization.camera import past_pose

UTM = np.array([390_000.0, 5_820_000.0])
EPOCH = 1.7e9


def write(path, header, rows):
    np.savetxt(path, rows, "%.9f", ",", header=header, comments="")


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """40 s of the campus, moved to Berlin, with fixes in degrees and an epoch clock."""
    folder, env = tmp_path_factory.mktemp("log"), make("Localization")
    env.reset(seed=0)
    odometry, fixes, poles, truth = [], [], [], []
    for step in range(1, 1001):
        seen, now = env.unwrapped.layout.decode(env.step(np.zeros(3))[0]), EPOCH + 0.04 * step
        odometry += [(now - 0.03, *seen["odometry"][0]), (now - 0.01, *seen["odometry"][1])]
        pose = past_pose(env.unwrapped.get_state()["states"][0], 0.04 * step)
        truth.append((now, *(pose[:2] + UTM), pose[2]))
        if seen["new_fix"] > 0.5:
            fixes.append((now, *Proj("EPSG:32633")(*(seen["gnss"] + UTM), inverse=True)))
        if seen["new_frame"] > 0.5:
            poles += [(now - seen["frame_age"], *row) for row in seen["poles"] if row[2] > 0.01]
    write(folder / "odometry.csv", "t,speed,yaw_rate", odometry)
    write(folder / "gnss.csv", "t,lon,lat", fixes)
    write(folder / "poles.csv", "t,x,y,width", poles)
    write(folder / "truth.csv", "t,x,y,heading", truth)
    write(folder / "map.csv", "x,y,width", env.unwrapped.briefing.priors["map"] + np.append(UTM, 0))
    return folder
