"""Frames a second of Highway's 320 x 240 camera, beside highway-env's `rgb_array` frame."""

import gymnasium as gym
from speed import HIGHWAY_PEER, race, single

if __name__ == "__main__":
    peer = gym.make("highway_env:highway-fast-v0", config=HIGHWAY_PEER, render_mode="rgb_array")
    peer.reset(seed=0)
    ours = single(gym.make("wheelbase/Highway-v1", observation="camera"))
    rates = race(
        {"highway-env, drawing alone": lambda: peer.render() is not None, "a whole step": ours}
    )
    for name, rate in rates.items():
        print(f"{name:28}{rate:8,.0f} frames/s{rate / min(rates.values()):6.1f} x")
