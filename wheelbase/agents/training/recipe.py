"""How a policy is trained. A shipped task has a tuned recipe, which a user's file may change."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from wheelbase.agents.learned.features import Memory
from wheelbase.envs.scenario import beside
from wheelbase.errors import InputError
from wheelbase.formats.settings import build, read_toml, setting
from wheelbase.registry import find_task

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
class Recipe:
    algorithm: Literal["ppo", "sac"] = "ppo"
    seed: int = setting(0, 0, FIRST_EVALUATION_SEED // SEEDS_FOR_A_RUN - 1)
    steps: int = setting(1_000_000, 0, 10**11)  # of reinforcement learning
    mixture: tuple[dict[str, Any], ...] = ({},)  # env options; the envs are shared among them
    envs: int = setting(256, 1, 10_000)
    memory: Memory = field(default=Memory())
    hidden: tuple[int, ...] = setting((64, 64), 1, 4096)
    activation: Literal["tanh", "relu"] = "tanh"  # of PPO's network
    imitation: Imitation = field(default=Imitation())
    critic_steps: int = setting(0, 0, 10**11)  # at first only the critic learns, to spare a clone
    learning_rate: float = setting(3e-4, 1e-7, 1.0)  # falls linearly to a tenth
    discount: float = setting(0.99, 0.0, 1.0)
    gae_lambda: float = setting(0.95, 0.0, 1.0)
    reward_scale: float = setting(0.2, 1e-6, 1e6)
    caution: float = setting(0.0, 0.0, 1e6)  # a further cost of a collision, also in the curve
    # Learn as if the road went on. The reward at a finish that cannot be seen is only noise.
    endless: bool = False
    exploration: tuple[float, ...] = setting((0.5,), 1e-3, 10.0)  # PPO's first deviation of actions
    last_exploration: tuple[float, ...] = setting((), 1e-3, 10.0)  # to fall to; else it is learned
    rollout: int = setting(64, 2, 100_000)
    batch: int = setting(2048, 2, 10**7)
    epochs: int = setting(4, 1, 1000)
    evaluate_every: int = setting(250_000, 1, 10**11)
    evaluation_episodes: int = setting(200, 1, 10_000)


def find_recipe(task: str, config: Path | None = None, **changes: Any) -> Recipe:
    """The task's recipe, changed by a file and then by keywords. A table changes only its keys."""
    tuned = Path(__file__).parent / "recipes" / f"{find_task(task).name.lower()}.toml"
    values = read_toml(tuned) if tuned.exists() else {}
    for layer in (read_toml(config) if config else {}, changes):
        for key, value in layer.items():
            both = isinstance(value, dict) and isinstance(values.get(key), dict)
            values[key] = values[key] | value if both else value
    try:
        recipe = build(Recipe, values)
    except InputError as error:
        raise InputError(f"{config}: {error}" if config else str(error)) from None
    if not 0 < len(recipe.mixture) <= recipe.envs or not recipe.exploration:
        raise InputError(
            "A recipe needs an exploration, and from one mixture entry to one for each env."
        )
    if config and "mixture" not in changes:
        for options in recipe.mixture:
            if "scenario" in options:
                options["scenario"] = beside(config, options["scenario"])
    return recipe
