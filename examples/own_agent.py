"""An agent of your own. From this folder: wheelbase bench Highway --agents own_agent:Follower"""

import gymnasium as gym
import numpy as np

import wheelbase


class Follower:
    """Keeps to the right lane, and never overtakes."""

    def __init__(self, briefing):
        self.briefing = briefing

    def reset(self, seed=None):
        pass

    def act(self, observation):
        seen = self.briefing.layout.decode(observation)
        error = seen["offset"] + 24.0 * seen["heading"] + 0.5 * self.briefing.priors["lane_width"]
        crowded = np.any(seen["vehicles"][0, :7] > 0.5)
        return self.briefing.actions.encode(speed=6.0 if crowded else 20.0, steering=-0.009 * error)


if __name__ == "__main__":
    env = gym.make("wheelbase/Highway-v1", scenario="single")
    agent, total, over = Follower(env.unwrapped.briefing), 0.0, False
    observation, info = env.reset(seed=0)
    while not over:
        observation, reward, terminated, truncated, info = env.step(agent.act(observation))
        total, over = total + reward, terminated or truncated
    print(f"{wheelbase.Outcome(info['outcome']).name}, with a return of {total:.1f}")
