"""The commands that make policies and data sets."""

import functools
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from wheelbase.bench.progress import progress_bar
from wheelbase.cli.arguments import Settings, TaskName, parse_settings
from wheelbase.errors import InputError, import_extra
from wheelbase.registry import find_task

PolicyFile = Annotated[Path, typer.Option(metavar="F.npz", help="Where the policy goes.")]


def train(
    task: TaskName,
    out: PolicyFile,
    config: Annotated[
        Path | None, typer.Option(metavar="F.toml", help="Changes to the task's recipe.")
    ] = None,
    algorithm: Literal["ppo", "sac", "supervised"] | None = None,
    imitate: Annotated[
        str | None, typer.Option(metavar="AGENT", help="Only clone this agent, unless --steps.")
    ] = None,
    steps: Annotated[int | None, typer.Option(min=0, help="Of reinforcement learning.")] = None,
    seed: Annotated[int | None, typer.Option(min=0)] = None,
    settings: Settings = None,
) -> None:
    """Train a policy, keeping the best.

    A learning curve goes beside it. A killed run resumes.

    Example: wheelbase train Highway --out highway.npz
    """
    name, options = find_task(task).locator, parse_settings(settings)
    given = {"algorithm": algorithm, "steps": steps, "seed": seed, "imitate": imitate}
    changes = {key: value for key, value in given.items() if value is not None}
    _check_name(out)
    prepare = _supervisor if algorithm == "supervised" else _trainer
    build = prepare(name, config, options, changes)
    from wheelbase.bench.plots import learning_curve
    from wheelbase.render.figures import save

    with progress_bar("Rounds" if algorithm == "supervised" else "Steps") as progress:
        trainer = build(out, progress)
        trainer.run()
    plot = save(learning_curve(trainer.curve), out.with_suffix(".png"))
    best = max(trainer.curve, key=lambda row: row["return"])
    typer.echo(f"Best: return {best['return']:.1f}, success {best['is_success']:.0%}. See {plot}.")
    words = ["wheelbase", "bench", name, "--agents", str(out)]
    typer.echo("Try it: " + shlex.join(words + [f"--set={one}" for one in settings or ()]))


def _trainer(
    task: str, config: Path | None, options: dict[str, Any], changes: dict[str, Any]
) -> Callable[..., Any]:
    from wheelbase.agents.training.tuned import find_recipe

    if teacher := changes.pop("imitate", None):
        changes = {"imitation": {"teacher": teacher}, "steps": 0} | changes
    if options:
        changes["mixture"] = [options]
    recipe = find_recipe(task, config, **changes)
    if not (recipe.steps or recipe.imitation.teacher):
        raise InputError("With no steps and no agent to imitate, there is nothing to learn from.")
    import_extra("stable_baselines3", "train")
    from wheelbase.agents.training.trainer import Trainer

    return functools.partial(Trainer, task, recipe)


def _supervisor(
    task: str, config: Path | None, options: dict[str, Any], changes: dict[str, Any]
) -> Callable[..., Any]:
    from wheelbase.agents.training.tuned import find_study

    del changes["algorithm"]
    if unused := changes.keys() - {"seed"}:
        raise InputError(f"Supervised training has no use for --{min(unused)}.")
    if options:
        changes["options"] = options
    study = find_study(task, config, **changes)
    import_extra("stable_baselines3", "train")
    from wheelbase.agents.training.supervised import Supervisor

    return functools.partial(Supervisor, task, study)


def convert(
    task: TaskName,
    model: Annotated[Path, typer.Argument(metavar="MODEL.zip", help="Loading it runs code.")],
    out: PolicyFile,
    statistics: Annotated[
        str | None,
        typer.Option(metavar="F.pkl", help="VecNormalize's file, or `none`. Looked for if unset."),
    ] = None,
    settings: Settings = None,
) -> None:
    """Turn your own PPO, A2C, SAC, TD3, DDPG or DQN model into a policy file, and check it.

    Example: wheelbase convert Highway my_ppo.zip --out my_ppo.npz
    """
    _check_name(out)
    import_extra("stable_baselines3", "train")
    from wheelbase.agents.models.convert import convert as convert_model

    done = convert_model(model, find_task(task).locator, parse_settings(settings), statistics)
    done.policy.save(out)
    normalisation = f", normalised by {done.statistics}" if done.statistics else ""
    agreement = "choices" if done.policy.choices else f"actions to {done.largest_difference:.0e}"
    typer.echo(f"Wrote {out}{normalisation}.")
    typer.echo(f"On {done.observations:,} observations, it gave the model's {agreement}.")


def record(
    task: TaskName,
    agent: Annotated[str | None, typer.Option(help="The reference baseline if unset.")] = None,
    episodes: Annotated[int, typer.Option(min=1, max=1_000_000)] = 100,
    seed: Annotated[int, typer.Option(min=0, max=10**8, help="Of the first episode.")] = 0,
    name: Annotated[str | None, typer.Option(help="The data set's id, as my/set-v0.")] = None,
    settings: Settings = None,
) -> None:
    """Write an agent's episodes as a Minari data set.

    It goes under MINARI_DATASETS_PATH or ~/.minari.

    Example: wheelbase record Parking --agent seva --episodes 100
    """
    from wheelbase.bench.episodes import Trial
    from wheelbase.datasets.demonstrations import record_episodes

    entry = find_task(task)
    trial = Trial(entry.locator, agent or entry.reference, parse_settings(settings))
    with progress_bar("Episodes") as progress:
        written = record_episodes(trial, range(seed, seed + episodes), name, progress)
    typer.echo(f'Open it with: minari.load_dataset("{written}")')


def _check_name(out: Path) -> None:
    if out.suffix != ".npz":
        raise InputError(f"A policy's name ends in .npz. Try --out {out.with_suffix('.npz')}.")
