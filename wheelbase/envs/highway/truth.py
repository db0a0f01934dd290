"""The two observations that are true: `state`, and the table of `kinematics`."""

import math

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.highway.state import HighwayState, Setup
from wheelbase.world.road import MAX_LANES
from wheelbase.world.traffic import follower_of, leader_of

TRUE_RANGE = 2.5  # in ranges of the camera


@kernel
def reveal_neighbours(state: HighwayState, setup: Setup) -> None:
    """In each lane, the car behind and the two ahead. Where there is none, one is far away."""
    traffic, ego, far = state.traffic, state.traffic.ego, TRUE_RANGE * setup.scale.sight
    # A mixture's layout may have more lanes than this road. Those are filled in once.
    for lane in range(state.road.lanes if state.steps else MAX_LANES):
        first = leader_of(traffic, ego, lane)
        ranks = (follower_of(traffic, ego, lane), first, leader_of(traffic, first, lane))
        for slot, rank in enumerate(ranks):
            row = state.readings.neighbours[lane, slot]
            row[0], row[1], row[2] = far if slot else -far, 0.0, 0.0
            if rank >= 0 and abs(traffic.station[rank] - traffic.station[ego]) < far:
                row[0] = traffic.station[rank] - traffic.station[ego]
                row[1] = traffic.offset[rank] - traffic.offset[ego]
                row[2] = traffic.speed[rank] - traffic.speed[ego]


@kernel
def reveal_kinematics(state: HighwayState, setup: Setup) -> None:
    """Row 0 is the ego. The others are the cars nearest along the road, measured from it."""
    traffic, table, ego = state.traffic, state.readings, state.traffic.ego
    station, far = traffic.station[ego], TRUE_RANGE * setup.scale.sight
    table.presence[0] = 1.0
    table.y[0] = traffic.offset[ego]
    table.vx[0] = traffic.speed[ego]
    table.vy[0] = state.ego.speed * math.sin(state.heading_error)
    behind, ahead = ego - 1, ego + 1
    for row in range(1, setup.table_rows):
        to_behind = station - traffic.station[behind] if behind >= 0 else math.inf
        to_ahead = traffic.station[ahead] - station
        if min(to_behind, to_ahead) >= far:
            table.presence[row] = table.x[row] = table.y[row] = table.vx[row] = table.vy[row] = 0.0
            continue
        if to_behind < to_ahead:
            rank = behind
            behind -= 1
        else:
            rank = ahead
            ahead += 1
        table.presence[row] = 1.0
        table.x[row] = traffic.station[rank] - station
        table.y[row] = traffic.offset[rank] - table.y[0]
        table.vx[row] = traffic.speed[rank] - table.vx[0]
        table.vy[row] = traffic.speed[rank] * traffic.slope[rank] - table.vy[0]
