"""All that a task of your own needs. `wheelbase.register_task` then adds it."""

from wheelbase.briefing import Briefing, Field, Layout
from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, Ints
from wheelbase.envs.options import Options, option
from wheelbase.envs.scenario import Scenario
from wheelbase.envs.state import Info, Stages, State
from wheelbase.envs.task import Task
from wheelbase.errors import InputError
from wheelbase.sensors.sonar import Mount, Sonars, beams, ping
from wheelbase.world.geometry import Box, clip, extent, place_box, rotate, touches_any, wrap
from wheelbase.world.outcome import Outcome, outcome_reward
from wheelbase.world.ranges import UNSET, Range, draw, draw_whole, exactly, given, setting
from wheelbase.world.scene import Body, Car, Marking, Scene
from wheelbase.world.streams import normal, random, uniform
from wheelbase.world.vehicle import Vehicle, place_body

__all__ = [
    "UNSET",
    "Body",
    "Box",
    "Briefing",
    "Car",
    "Field",
    "Floats",
    "Info",
    "InputError",
    "Ints",
    "Layout",
    "Marking",
    "Mount",
    "Options",
    "Outcome",
    "Range",
    "Scenario",
    "Scene",
    "Sonars",
    "Stages",
    "State",
    "Task",
    "Vehicle",
    "beams",
    "clip",
    "draw",
    "draw_whole",
    "exactly",
    "extent",
    "given",
    "kernel",
    "normal",
    "option",
    "outcome_reward",
    "ping",
    "place_body",
    "place_box",
    "random",
    "rotate",
    "rows",
    "setting",
    "touches_any",
    "uniform",
    "wrap",
]
