"""What may be wrong with an emulated robot, and what its file does not tell."""

import math
from dataclasses import dataclass, field

from wheelbase.formats.settings import setting

WIRING = {
    "swapped-encoder": "the left encoder counts backward, so its speed loop runs away",
    "dead-encoder": "the left encoder stands still, so its speed loop runs away",
    "dead-motor": "the right motor does not turn",
    "runaway": "the motors run at full power whenever they are told to move",
    "swapped-sides": "the left and the right motor and encoder have changed places",
    "reversed-steering": "it steers right for left",
    "stock-sketch": "an Arduino with USE_SERVOS and the sketch's own pins",
}


@dataclass
class Faults:
    """The rates are for each reply. All may be changed while it runs."""

    boot_delay: float = 0.0  # [s] for which it ignores the host, from the first byte
    latency: float = 0.0  # [s] of each reply
    split: float = 0.0
    corrupt: float = 0.0
    drop: float = 0.0
    wrap: bool = False  # start the counters just short of overflowing
    unplug_after: float = math.inf  # [s]
    wiring: set[str] = field(default_factory=set)  # of WIRING
    dead_sonars: set[int] = field(default_factory=set)
    silent_after: dict[str, float] = field(default_factory=dict)  # [s], by ROS topic


@dataclass(frozen=True)
class Hidden:
    """How the robot really behaves. Times are in seconds."""

    latency: float = setting(0.0, 0.0, 1.0)  # from a command's arrival until it acts
    speed_lag: float = setting(0.06, 0.001, 2.0)
    steering_lag: float = setting(0.03, 0.001, 2.0)
    speed_gain: float = setting(1.0, 0.1, 3.0)
    steering_gain: float = setting(1.0, 0.1, 3.0)
    steering_offset: float = setting(0.0, -0.5, 0.5)
    braking: float | None = setting(None, 0.01, 100.0)  # else 1.5 times what its file promises
    sweep: float = setting(0.24, 0.02, 2.0)  # of an rFLEX's sonars
    ping_timeout: float = setting(0.85, 0.02, 1.0)  # of an Arduino, for a dead sonar
    odometry_turn_gain: float = setting(1.0, 0.1, 3.0)  # over ROS, as when wheels slip in turns
    gyro_bias: float = setting(0.003, -1.0, 1.0)  # [rad/s]
