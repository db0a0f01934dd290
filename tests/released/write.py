"""Store what users of a release may have kept. Run it in that release's checkout.

Usage: python write.py FOLDER
"""

import gzip
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np

import wheelbase

# A task, its options, and the steps at which its state is saved.
EPISODES = [
    ("Highway", {"latency": 0.15}, [120]),
    ("Highway", {"scenario": "fast-lane", "noise": 2.0, "cars": 40}, [200]),
    ("Highway", {"scenario": "obstacle"}, [90]),
    ("Highway", {"scenario": "lab"}, [250]),
    ("Parking", {}, [200]),
    ("PullOut", {"scenario": "garage", "latency": 0.1}, [40]),
    ("Localization", {"scenario": "kidnapped", "latency": 0.2}, [700]),
    ("Odometry", {"scenario": "urban"}, [100, 290]),
    ("Odometry", {"scenario": "short", "latency": 0.1}, [60]),
    ("TrafficJam", {}, [150]),
    ("TrafficJam", {"scenario": "dense"}, [150]),
    ("TrafficJam", {"scenario": "cut-in"}, [20, 130, 300]),
    ("TrafficJam", {"scenario": "emergency"}, [100, 260, 340, 400]),
    ("TrafficJam", {"scenario": "handover"}, [200]),
    ("TrafficJam", {"scenario": "demo"}, [100, 180, 500, 700, 1100, 1500, 1750]),
]
SEED, AHEAD = 3, 300


def trace(env, actions):
    """A checksum of the observation, the reward and the outcome of each step, with resets."""
    rows = []
    for action in actions:
        observation, reward, terminated, truncated, info = env.step(action)
        checksum = observation @ np.cos(np.arange(observation.size))
        rows.append((checksum, reward, info["outcome"]))
        if terminated or truncated:
            env.reset()
    return np.array(rows)


def saved_states(task, options, steps):
    """The reference baseline drives, so that the states lie in the thick of each story."""
    env = gym.make(f"wheelbase/{task}-v0", **options)
    agent = wheelbase.make_agent(wheelbase.registry.find_task(task).reference, env)
    observation, _ = env.reset(seed=SEED)
    agent.reset(seed=SEED)
    states, actions = {}, []
    for step in range(max(steps) + AHEAD):
        states[step] = env.unwrapped.get_state()
        actions.append(np.float32(agent.act(observation)))
        observation, _, terminated, truncated, _ = env.step(actions[-1])
        if terminated or truncated:
            observation, _ = env.reset()
            agent.reset(seed=SEED)
    for step in steps:
        env.reset()
        env.unwrapped.set_state(states[step])
        later = np.array(actions[step : step + AHEAD])
        about = {"task": task, "options": options, "state": states[step]}
        yield about | {"actions": later, "trace": trace(env, later)}


def saved_batch():
    envs = gym.make_vec("wheelbase/Highway-v0", 3)
    envs.reset(seed=SEED)
    actions = np.tile([0.5, 0.05], (3, 1))
    for _ in range(10):
        envs.step(actions)
    state = envs.get_state()
    rewards = np.array([envs.step(actions)[1] for _ in range(100)])
    return {"state": state, "actions": actions, "rewards": rewards}


def command(words):
    subprocess.run([sys.executable, "-m", "wheelbase", *words.split()], check=True)


def write_log(folder):
    """A drive of an emulated robot, as `--log` saves it."""
    from wheelbase.formats.settings import read_settings
    from wheelbase.hardware.recorder import Recorder
    from wheelbase.hardware.robot import Robot

    env = gym.make("wheelbase/Localization-v0")
    env.reset(seed=SEED)
    world, robot = env.unwrapped, read_settings("configs/robots/vesc.toml", Robot)
    recorder, before = Recorder(folder, world.briefing, robot.wheels, 1.0, "odometry"), None
    for _ in range(400):
        observation = env.step(np.zeros(3))[0]
        state = world.get_state()["states"][0]
        now = np.array([state["ego"]["odometer"], state["ego"]["heading"]])
        if before is not None:
            recorder.add_motion(state["time"], world.briefing.period, *(now - before))
        recorder.add_observation(state["time"], world.layout.decode(observation))
        before = now
    recorder.close()


if __name__ == "__main__":
    out = Path(sys.argv[1])
    shutil.copytree("configs", out / "configs")
    states = [saved for episode in EPISODES for saved in saved_states(*episode)]
    for name, content in (("states", states), ("batch", saved_batch())):
        (out / f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(content)))
    write_log(out / "log")
    shutil.copy("wheelbase/agents/learned/policies/PullOut-v0-ppo.npz", out / "policy.npz")
    command(f"bench PullOut --agents seva,{out}/policy.npz --episodes 4 --workers 1 --out {out}")
