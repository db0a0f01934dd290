"""What an agent sees and does on Highway."""

import math

from wheelbase.briefing import Field, Layout
from wheelbase.envs.choices import CHOICE_NAMES
from wheelbase.envs.highway.state import Setup
from wheelbase.envs.highway.truth import TRUE_RANGE
from wheelbase.sensors.camera import ZONES


def action_fields(setup: Setup) -> list[Field]:
    if setup.takes_choices:
        return [Field.choice("choice", CHOICE_NAMES, "Steps the lane or the speed that is set.")]
    lock = setup.scale.steering_limit
    return [
        Field("speed", 0.0, setup.road.speed_limit, "m/s", "The speed to reach."),
        Field("steering", -lock, lock, "rad", "The wheel angle to reach, left positive."),
    ]


def kinematics_layout(setup: Setup) -> Layout:
    """Each range is even about zero, so that the row of an absent car is all zeros."""
    road = setup.road
    columns = [
        ("presence", 1.0, "", "1 for a vehicle."),
        ("x", TRUE_RANGE * setup.scale.sight, "m", "Along the road. 0 for the ego."),
        ("y", road.lanes * road.lane_width, "m", "To the left; the ego's, of the road's middle."),
        ("vx", 1.5 * road.speed_limit, "m/s", "Along the road."),
        ("vy", 0.25 * road.speed_limit, "m/s", "To the left."),
    ]
    shape = (setup.table_rows,)
    fields = [Field(name, -top, top, unit, meaning, shape) for name, top, unit, meaning in columns]
    return Layout(fields, table=True)


def observation_layout(setup: Setup, picture: tuple[int, ...] | None) -> Layout:
    scale, road, lock = setup.scale, setup.road, setup.scale.steering_limit
    edge, turn = 0.5 * road.lanes * road.lane_width + road.shoulder, min(6.0 * lock, 0.5 * math.pi)
    top_speed = max(1.1 * road.speed_limit, setup.ego.speed.high)
    fields = [
        Field("speed", 0.0, top_speed, "m/s", "The car's own speed."),
        Field("steering", -lock, lock, "rad", "Its wheel angle."),
        Field("offset", -edge, edge, "m", "The rear axle, left of the road's centre line."),
        Field("heading", -turn, turn, "rad", "The car's heading, against the road's."),
    ]
    sonar = "Ranges, anticlockwise from the front. No echo reads as the limit."
    sonars = Field("sonar", 0.0, scale.sonar_range, "m", sonar, (setup.sonars.count,))
    if picture:
        return Layout([*fields[:2], sonars], {"image": picture})
    if setup.privileged:
        far = (TRUE_RANGE * scale.sight, 2.0 * edge, 1.5 * road.speed_limit)
        bend = max(road.curvature, 1e-4)
        neighbours = (
            "In each lane from the right, the car behind and the two ahead: "
            "how far ahead, how far left and how much faster. An absent car is at the limit."
        )
        shape = (road.lanes, 3, 3)
        fields += [
            Field("curvature", -bend, bend, "1/m", "The road's, left positive."),
            Field("remaining", 0.0, road.length, "m", "To the end of the course."),
            Field("neighbours", tuple(-x for x in far), far, "m, m, m/s", neighbours, shape),
        ]
    else:
        zones = "Confidence in the nearest vehicle of each lane from the right, by zone."
        fields += [
            Field("lane_found", 0.0, 1.0, "", "0 when `offset` and `heading` are old values."),
            Field("vehicles", 0.0, 1.0, "", zones, (road.lanes, ZONES)),
            sonars,
        ]
    return Layout(fields)
