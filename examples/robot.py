"""HANS on an emulated ATRV, for some seconds. With a real one, give its port and no emulator."""

import subprocess
import sys
from pathlib import Path

import gymnasium as gym

import wheelbase

ROBOT = Path(__file__).parents[1] / "configs" / "robots" / "atrv.toml"
EMULATE = ["emulate", "rflex", "--task", "Highway", "--set", "scenario=lab"]

emulator = subprocess.Popen([sys.executable, "-m", "wheelbase", *EMULATE], stdout=subprocess.PIPE)
try:
    port = emulator.stdout.readline().decode().strip()
    plain = gym.make("wheelbase/Highway-v1", scenario="lab", max_episode_steps=30)
    with wheelbase.hardware.OnRobot(plain, ROBOT, port=port, arm=True) as env:
        agent, over = wheelbase.make_agent("hans", env), False
        observation, info = env.reset(seed=0)
        agent.reset(seed=0)
        while not over:
            observation, _, terminated, truncated, info = env.step(agent.act(observation))
            over = terminated or truncated
    print(f"Measured {info['measured']}; reached {info['speed']:.2f} m/s")
finally:
    emulator.terminate()
