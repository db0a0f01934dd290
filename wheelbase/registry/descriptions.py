"""In words, for reports: what each shipped agent is, and what each shipped task calls success."""

import math
from collections.abc import Callable
from typing import Any

_SEVA3D = 'Heinen, Osório, Heinen and Kelber, "SEVA3D"'
_FAZEKAS = (
    'Fazekas, Németh and Gáspár, "Iterative parameter identification method of a vehicle '
    'odometry model"'
)
_ABV = 'Resende, Pollard, Li and Nashashibi, "Low speed automation"'

# By name. None of these is learned: a policy is described by the recipe in its file.
AGENTS = {
    "hans": "The behaviours and control laws of Gonçalves, Godinho and Sequeira, "
    '"Low cost sensing for autonomous car driving in highways".',
    "seva": f"The state machine of {_SEVA3D}.",
    "inria": f"INRIA's manoeuvre of repeated sinusoidal motions, as described by {_SEVA3D}.",
    "planner": "Searches for a path of arcs, and then tracks it.",
    "pole-filter": "The particle filter of Spangenberg, Goehring and Rojas, "
    '"Pole-based localization for autonomous vehicles in urban scenarios".',
    "gps-ekf": f"The Kalman filter of GNSS and odometry, with no poles, of {_ABV}.",
    "recovering-filter": "A filter on the map of poles that calibrates itself, knows when it is "
    "lost, and recovers.",
    "iterative": f"The method of {_FAZEKAS}.",
    "augmented-ekf": "A Kalman filter with the wheels' circumferences in its state.",
    "batch": "Fits the circumferences to the whole drive at once.",
    "nominal": "Takes the tyres to be new, and estimates nothing.",
    "abv": f"The perception and control laws of {_ABV}.",
    "careful": "The careful and competent driver of UN R157, who keeps the lane and brakes.",
    "weaver": "Takes the fastest choice that leaves a safe time to collision.",
    "idle": "Holds its lane and its speed.",
    "slower": "Holds its lane at the lowest speed.",
    "faster": "Holds its lane at the highest speed.",
    "expert": "Reads the true state, to show that an episode can be won.",
}


def success_in_words(name: str, task: Any) -> str:
    """What the built Task of a shipped name calls success, with its own scenario's figures."""
    return _SUCCESS[name](task)


def _on_a_road(task: Any) -> str:
    rules = task.scenario.rules
    ending = "with no collision and no rule of the road broken"
    if rules.goal.name == "STOP":
        return f"stopping within {rules.stopping_zone:g} m of the barrier, {ending}"
    demands = ["reaching the finish"]
    if rules.par.name != "NONE":
        demands.append("sooner than by following")
    if rules.time < math.inf:
        demands.append(f"within {rules.time:g} s")
    if rules.mean_speed:
        demands.append(f"at a mean of {rules.mean_speed:g} m/s or more")
    if rules.passes:
        demands.append(f"having passed at least {_count(rules.passes, 'car')}")
    if rules.lane_changes:
        demands.append(f"after at least {_count(rules.lane_changes, 'lane change')}")
    if rules.end_right:
        demands.append("back in the right lane")
    return ", ".join([*demands, ending])


def _in_a_jam(task: Any) -> str:
    words = _on_a_road(task)
    if task.scenario.road.zone_end < math.inf:
        words = "stopping or handing over where the zone ends, with no collision or broken rule"
    if task.scenario.rules.lag < math.inf:
        words += ", while it keeps up with the traffic and does what its driver asks"
    return words


def _standing(place: str, rules: Any) -> str:
    words = (
        f"standing {place}, {rules.nearest:.3g} to {rules.farthest:.3g} m from the curb and within "
        f"{math.degrees(rules.heading):.2g}° of parallel, with nothing touched"
    )
    return f"{words}. Only the first stop counts" if rules.one_stop else words


def _parking(task: Any) -> str:
    if task.options.case is not None:
        return "standing at the case's goal, with nothing touched"
    return _standing("in the space", task.setup.rules)


def _pull_out(task: Any) -> str:
    queue = " behind the waiting car" if task.setup.queue.ahead else ""
    return _standing(f"in the lane{queue}", task.setup.rules)


def _localization(task: Any) -> str:
    rules = task.setup.rules
    bounds = {
        "across the road": rules.lateral_rms,
        "along it": rules.longitudinal_rms,
        "while no mapped pole is in view": rules.coasting_rms,
    }
    parts = [f"{bound:g} m {where}" for where, bound in bounds.items() if bound < math.inf]
    return f"ending the drive with an RMS error under {' and '.join(parts)}"


def _odometry(task: Any) -> str:
    return f"knowing the position to {task.setup.rules.position_error:g} m all through the garage"


def _highway_fast(task: Any) -> str:
    return f"driving for {task.scenario.duration:g} s with no crash"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


_SUCCESS: dict[str, Callable[[Any], str]] = {
    "Highway": _on_a_road,
    "Parking": _parking,
    "PullOut": _pull_out,
    "Localization": _localization,
    "Odometry": _odometry,
    "TrafficJam": _in_a_jam,
    "HighwayFast": _highway_fast,
}
