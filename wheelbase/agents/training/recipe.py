"""The settings by which a policy or an estimator is trained."""

from dataclasses import dataclass, field
from typing import Any, Literal

from wheelbase.agents.learned.features import Memory
from wheelbase.agents.learned.policy import fields_read, first_difference, require_vectors
from wheelbase.agents.learned.rescaling import as_trained
from wheelbase.briefing import Briefing, Layout
from wheelbase.errors import InputError
from wheelbase.formats.settings import setting

# Training uses seeds below this. The benchmark's begin at twice as much.
FIRST_EVALUATION_SEED = 500_000_000
SEEDS_FOR_A_RUN = 100_000


@dataclass(frozen=True)
class Imitation:
    """Cloning a baseline. Rounds after the first are DAgger: the pupil drives, and is corrected."""

    teacher: str = ""
    rounds: int = setting(4, 1, 1000)
    steps: int = setting(50_000, 64, 10**8)  # in each round
    stride: int = setting(1, 1, 1000)  # one step in so many is kept, as neighbours are much alike
    epochs: int = setting(6, 1, 1000)
    whiten: bool = False  # for when the answer lies in a small difference of large features
    noise: float = setting(0.1, 0.0, 1.0)  # on the actions taken, so that there is drift to correct
    leash: float = setting(2.0, 0.0, 2.0)  # how far an action taken may be from the teacher's
    episode_steps: int = setting(1000, 1, 10**6)


@dataclass(frozen=True)
class Stage:
    """Of a curriculum: other envs to learn on, until this share of the steps has been taken."""

    until: float = setting(0.5, 0.0, 1.0)
    mixture: tuple[dict[str, Any], ...] = ({},)
    caution: float = setting(0.0, -1e6, 1e6)  # as a recipe's. Below zero, it makes a beginner bold
    # If fewer of its last episodes succeed, a new network begins the curriculum again.
    least_success: float = setting(0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Recipe:
    algorithm: Literal["ppo", "sac"] = "ppo"
    seed: int = setting(0, 0, FIRST_EVALUATION_SEED // SEEDS_FOR_A_RUN - 1)
    steps: int = setting(1_000_000, 0, 10**11)  # of reinforcement learning
    mixture: tuple[dict[str, Any], ...] = ({},)  # env options; the envs are shared among them
    curriculum: tuple[Stage, ...] = ()  # before that mixture, on which it is always evaluated
    options: dict[str, Any] = field(default_factory=dict)  # that all those envs have in common
    envs: int = setting(256, 1, 10_000)
    memory: Memory = field(default=Memory())
    hidden: tuple[int, ...] = setting((64, 64), 1, 4096)
    activation: Literal["tanh", "relu"] = "tanh"  # of PPO's network
    imitation: Imitation = field(default=Imitation())
    critic_steps: int = setting(0, 0, 10**11)  # at first only the critic learns, to spare a clone
    learning_rate: float = setting(3e-4, 1e-7, 1.0)  # falls linearly to a tenth
    discount: float = setting(0.99, 0.0, 1.0)
    # How many times longer PPO's horizon is by the end, so that a skilled policy takes its time.
    patience: float = setting(1.0, 1.0, 1000.0)
    gae_lambda: float = setting(0.95, 0.0, 1.0)
    reward_scale: float = setting(0.2, 1e-6, 1e6)
    caution: float = setting(0.0, 0.0, 1e6)  # a further cost of a collision, also in the curve
    # Learn as if the road went on. The reward at a finish that cannot be seen is only noise.
    endless: bool = False
    exploration: tuple[float, ...] = setting((0.5,), 1e-3, 10.0)  # PPO's first deviation of actions
    last_exploration: tuple[float, ...] = setting((), 1e-3, 10.0)  # to fall to; else it is learned
    # For each of the action's values, those among which PPO chooses. With none, it is continuous.
    levels: tuple[tuple[float, ...], ...] = setting((), -1.0, 1.0)
    entropy: float = setting(0.0, 0.0, 1.0)  # PPO's reward for it, which falls linearly to nothing
    bfloat16: bool = False  # for PPO's hidden layers, if the processor has it
    # For this share of the steps, the features' mean and scale follow what the learner meets.
    adapting: float = setting(0.0, 0.0, 1.0)
    rollout: int = setting(64, 2, 100_000)
    batch: int = setting(2048, 2, 10**7)
    epochs: int = setting(4, 1, 1000)
    evaluate_every: int = setting(250_000, 1, 10**11)
    evaluation_episodes: int = setting(200, 1, 10_000)

    def stage_at(self, done: float) -> Stage:
        """What to learn on, once this share of the steps has been taken."""
        stages = (stage for stage in self.curriculum if done < stage.until)
        return next(stages, Stage(1.0, self.mixture, self.caution))

    def discount_at(self, done: float) -> float:
        return 1.0 - (1.0 - self.discount) / float(self.patience**done)

    def policy_options(self) -> dict[str, Any]:
        """Those of the env that the policy is for: the first of the mixture."""
        options = self.options | self.mixture[0]
        options.pop("max_episode_steps", None)
        return options

    def layout_read(self, own: Briefing, usual: Briefing) -> Layout:
        """An env's layout, as a policy for the env `usual` reads it. Refused if it cannot."""
        require_vectors(own)
        read = fields_read(self.memory, usual.layout)
        layout = as_trained(read, own.layout)
        if difference := first_difference(read, layout):
            raise InputError(f"The envs of a recipe must share the policy's layout: {difference}.")
        if own.repeat != usual.repeat:
            raise InputError("The envs of a recipe must share one repeat.")
        return layout


@dataclass(frozen=True)
class Study:
    """How an estimator is fitted to the simulator's truth."""

    seed: int = setting(0, 0, FIRST_EVALUATION_SEED // SEEDS_FOR_A_RUN - 2)
    options: dict[str, Any] = field(default_factory=dict)  # of the env
    hidden: tuple[int, ...] = setting((32, 32), 1, 4096)
    rounds: int = setting(4, 1, 1000)
    envs: int = setting(100, 1, 10_000)  # that drive in each round
    updates: int = setting(500, 0, 10**7)  # after each round
    batch: int = setting(256, 1, 10**6)
    learning_rate: float = setting(3e-3, 1e-7, 1.0)
    evaluation_episodes: int = setting(100, 1, 10_000)
