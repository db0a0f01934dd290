"""A shipped task's tuned recipe, as a user's file and flags change it."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wheelbase.agents.learned.policy import require_vectors
from wheelbase.agents.training.recipe import Recipe, Study
from wheelbase.envs.mixture import build_task
from wheelbase.envs.scenario import beside
from wheelbase.errors import InputError, note
from wheelbase.formats.settings import build, read_toml
from wheelbase.registry import find_task
from wheelbase.world.vehicle import VEHICLES

_RECIPES = Path(__file__).parent / "recipes"
# These have no meaning for a policy that chooses among levels, as those of -v1 do.
_CONTINUOUS_SETTINGS = {"imitation", "critic_steps", "exploration", "last_exploration"}
_OF_PPO = {"activation", "bfloat16", "entropy", "gae_lambda", "patience", "rollout"}
_OF_A_STAGE = ("scenario", "reward", "max_episode_steps")  # the options that make it what it is


def find_study(task: str, config: Path | None = None, **changes: Any) -> Study:
    """As `find_recipe`, but a table is replaced whole."""
    name = find_task(task).name
    tuned = _RECIPES / f"{name.lower()}-supervised.toml"
    if not tuned.exists():
        raise InputError(f"Only Localization and Odometry have an estimator to fit, not {name}.")
    given = read_toml(config) if config else {}
    try:
        study = build(Study, read_toml(tuned) | given | changes)
    except InputError as error:
        raise InputError(f"{config}: {error}" if config else str(error)) from None
    if fixed := study.options.keys() & {"repeat", "observation"}:
        raise InputError(f"An estimator reads the sensors at every step. Leave out {min(fixed)}.")
    if config and "options" not in changes and "scenario" in study.options:
        study.options["scenario"] = beside(config, study.options["scenario"])
    return study


def find_recipe(task: str, config: Path | None = None, **changes: Any) -> Recipe:
    """The task's recipe, changed by a file and then by keywords. A table changes only its keys.

    With SAC, a teacher or an exploration, it is the recipe of -v0, whose actions are continuous.
    """
    layers = (read_toml(config) if config else {}, changes)
    given = layers[0] | layers[1]
    version = 0 if _needs_continuous_actions(given) else find_task(task).version
    values = _tuned(task, version, _folder_for(task, given))
    for layer in layers:
        for key, value in layer.items():
            both = isinstance(value, dict) and isinstance(values.get(key), dict)
            values[key] = values[key] | value if both else value
    try:
        recipe = build(Recipe, values)
        _check(recipe)
        _check_algorithm(recipe, given)
    except InputError as error:
        raise InputError(f"{config}: {error}" if config else str(error)) from None
    if version != find_task(task).version and "teacher" not in given.get("imitation", {}):
        teacher = recipe.imitation.teacher
        cloning = f", which begins by cloning {teacher}" if teacher else ""
        note(f"These settings need continuous actions, so the recipe is that of -v0{cloning}.")
    if config:
        _place_files(recipe, config, layers[0].keys() - changes.keys())
    if "mixture" in given and "curriculum" not in given and recipe.curriculum:
        return _with_curriculum_for_its_mixture(task, recipe)
    return recipe


def _needs_continuous_actions(given: Mapping[str, Any]) -> bool:
    return given.get("algorithm") == "sac" or bool(given.keys() & _CONTINUOUS_SETTINGS)


def _folder_for(task: str, given: Mapping[str, Any]) -> Path:
    """The laboratory robot lives on another scale, and so may have a recipe of its own."""
    try:
        options = given.get("options", {}) | given.get("mixture", [{}])[0]
        options.pop("max_episode_steps", None)
        width = build_task(task, options).vehicle.width
    except (InputError, LookupError, TypeError):  # the recipe's own check names the mistake
        return _RECIPES
    return _RECIPES / "robot" if width == VEHICLES["robot"].width else _RECIPES


def _tuned(task: str, newest: int, folder: Path) -> dict[str, Any]:
    """The recipe of the newest version, up to this one, that has one."""
    name = find_task(task).name.lower()
    for version in reversed(range(newest + 1)):
        for path in (where / f"{name}-v{version}.toml" for where in (folder, _RECIPES)):
            if path.exists():
                return read_toml(path)
    return {}


def _place_files(recipe: Recipe, config: Path, own_keys: set[str]) -> None:
    """Scenario files that the config names lie beside it."""
    entries = [recipe.options] if "options" in own_keys else []
    if "mixture" in own_keys:
        entries += recipe.mixture
    if "curriculum" in own_keys:
        entries += [options for stage in recipe.curriculum for options in stage.mixture]
    for options in entries:
        if "scenario" in options:
            options["scenario"] = beside(config, options["scenario"])


def _with_curriculum_for_its_mixture(task: str, recipe: Recipe) -> Recipe:
    """The tuned stages take the user's options, such as a vehicle, if they then fit."""
    as_given = dataclasses.replace(recipe, options={}).policy_options()
    require_vectors(build_task(task, as_given).briefing)  # before the tuned options can clash
    shared = {key: value for key, value in recipe.mixture[0].items() if key not in _OF_A_STAGE}
    stages = tuple(
        dataclasses.replace(stage, mixture=tuple(own | shared for own in stage.mixture))
        for stage in recipe.curriculum
    )
    usual = build_task(task, recipe.policy_options()).briefing
    try:
        for options in (own for stage in stages for own in stage.mixture):
            options = dataclasses.replace(recipe, mixture=(options,)).policy_options()
            recipe.layout_read(build_task(task, options).briefing, usual)
    except InputError as error:
        note(f"The tuned curriculum does not fit these options, so it is left out. {error}")
        stages = ()
    return dataclasses.replace(recipe, curriculum=stages)


def _mixtures(recipe: Recipe) -> list[tuple[dict[str, Any], ...]]:
    return [recipe.mixture, *(stage.mixture for stage in recipe.curriculum)]


def _check_algorithm(recipe: Recipe, given: Mapping[str, Any]) -> None:
    if recipe.algorithm != "ppo" and (ignored := sorted(given.keys() & _OF_PPO)):
        note(f"Only PPO has {', '.join(ignored)}, so {recipe.algorithm.upper()} ignores that.")


def _check(recipe: Recipe) -> None:
    if not all(0 < len(mixture) <= recipe.envs for mixture in _mixtures(recipe)):
        raise InputError("A mixture needs from one entry to one for each env.")
    if not recipe.exploration:
        raise InputError("A recipe needs an exploration.")
    if any(len(levels) < 2 for levels in recipe.levels):
        raise InputError("Each list of levels needs two or more.")
    ends = [stage.until for stage in recipe.curriculum]
    if ends != sorted(set(ends)):
        raise InputError(f"Each stage of a curriculum must end after the one before, not {ends}.")
    if recipe.levels and (recipe.imitation.teacher or recipe.algorithm != "ppo"):
        raise InputError("Levels are for PPO with no teacher.")
