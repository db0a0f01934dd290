"""Play an episode of highway-env again in HighwayFast, from the same start.

`highway_env_episodes.json` holds what highway-env 1.12.2 gave. To record it again, run
`python -m benchmarks.highway_fast record`.
"""

import gymnasium as gym
import numpy as np

from wheelbase.envs.highway_fast.starts import place_cars

ID = "wheelbase/HighwayFast-v0"


def started(start, config=None, **options):
    env = gym.make(ID, config=config, **options).unwrapped
    env.reset(seed=0)
    place(env, start)
    return env


def place(env, start):
    """Give an env these cars: rows of x, y, speed, IDM's exponent and the lane-change timer."""
    x, y, speed, exponent, timer = np.array(start, float).T
    cars = {"ahead": x, "right": y, "target_lane": y / 4, "heading": np.zeros_like(x)}
    cars |= {"speed": speed, "desired_speed": speed, "exponent": exponent, "timer": timer}
    place_cars(env.batch.states, env.task.setup.road, cars)


def differences(episode, config=None):
    """The largest in any reward, observation or last `info`. Infinite if it ends otherwise.

    The observation after a crash comes apart, as a second value: where two cars meet dead centre,
    rounding decides to which side they are pushed.
    """
    env, worst = started(episode["start"], config), 0.0
    for step, action in enumerate(episode["actions"], 1):
        observation, reward, terminated, truncated, info = env.step(action)
        is_last = step == len(episode["actions"])
        ends = (episode["terminated"], episode["truncated"]) if is_last else (False, False)
        if (terminated, truncated) != ends:
            return np.inf, np.inf
        in_sight = np.abs(observation - episode["observations"][step]).max()
        worst = max(worst, 0.0 if terminated else in_sight)
        worst = max(worst, abs(reward - episode["rewards"][step - 1]))
    theirs = dict(episode["info"])
    pairs = [(value, info["rewards"][key]) for key, value in theirs.pop("rewards").items()]
    pairs += [(value, info[key]) for key, value in theirs.items()]
    return max(worst, *(abs(float(one) - other) for one, other in pairs)), in_sight
