"""An emulated robot's body, and the simulated world that its sonars see."""

import math

from wheelbase.envs.batch import Batch
from wheelbase.envs.loop import RESET
from wheelbase.hardware.fit import scale_for, task_steering
from wheelbase.hardware.plant import Follower
from wheelbase.hardware.robot import Robot
from wheelbase.world.outcome import Outcome

_MOTOR_LAG, _SERVO_LAG, _COASTING = 0.06, 0.03, 3.0  # [s]


class Chassis:
    """In the robot's units. `wanted_speed` is None while nothing drives or brakes the wheels."""

    def __init__(self, robot: Robot, world: Batch | None, counter_start: int) -> None:
        self.robot, self.counter_start = robot, counter_start
        self.wanted_speed: float | None = 0.0
        self.wanted_turn_rate = self.wanted_steering = 0.0
        self.speed = self.turn_rate = self.steering = self.distance = self.turn = 0.0
        self.commanded = -math.inf  # when the firmware last took a command to move or to stop
        self.moved_at = -math.inf  # when it was last told to move
        self.stopped_at = -math.inf  # and when, after that, first to stop
        self._world = Follower(world) if world else None
        self._scale = scale_for(robot, world.task.briefing) if world else 1.0
        self.reset(0)

    def reset(self, seed: int) -> None:
        """Lay the world anew. Its time begins with the first command to move."""
        self._clock: float | None = None
        self._followed, self._substeps = (self.distance, self.turn), 0
        self.outcome = Outcome.RUNNING  # the truth, which a real robot has no way to know
        if world := self._world:
            world.batch.seed(0, seed)
            world.batch.carry_out(world.batch.orders(RESET), world.batch.no_actions)
            world.stand()

    def command(self, now: float, speed: float, turn_rate: float = 0.0) -> None:
        if speed:
            self.moved_at, self._clock = now, self._clock or 0.0
        elif self.stopped_at < self.moved_at:
            self.stopped_at = now
        self.wanted_speed, self.wanted_turn_rate, self.commanded = speed, turn_rate, now

    def sonar(self, channel: int) -> float:
        """Infinite if there is no echo."""
        channels, world = self.robot.sonar.channels, self._world
        sonars = world.batch.task.briefing.sensors.get("sonar") if world else None
        if (
            world is None
            or sonars is None
            or channel not in channels
            or sonars.count != len(channels)
        ):
            return math.inf
        reading = float(world.state["readings"]["sonar"][channels.index(channel)])
        return self._scale * reading if reading < sonars.range else math.inf

    def advance(self, duration: float) -> None:
        lag = _COASTING if self.wanted_speed is None else _MOTOR_LAG
        self.speed += ((self.wanted_speed or 0.0) - self.speed) * -math.expm1(-duration / lag)
        if self.robot.base == "ackermann":
            self.steering += (self.wanted_steering - self.steering) * -math.expm1(
                -duration / _SERVO_LAG
            )
            self.turn_rate = self.speed * math.tan(self.steering) / self.robot.wheelbase
        else:
            self.turn_rate += (self.wanted_turn_rate - self.turn_rate) * -math.expm1(
                -duration / lag
            )
        self.distance += self.speed * duration
        self.turn += self.turn_rate * duration
        if self._world and self._clock is not None:
            self._clock += duration
            if self._clock >= (self._substeps + 1) * self._world.substep:
                self._advance_world(self._world)

    def _advance_world(self, world: Follower) -> None:
        if self._substeps % world.substeps == 0:
            world.act(world.batch.no_actions)
        distance, turn = self.distance - self._followed[0], self.turn - self._followed[1]
        steering = task_steering(self.robot, world.batch.task.briefing, self.steering)
        world.move(distance / self._scale, turn, self.speed / self._scale, steering)
        self._followed, self._substeps = (self.distance, self.turn), self._substeps + 1
        if self._substeps % world.substeps == 0:
            world.conclude()
        self.outcome = self.outcome or Outcome(world.state["outcome"])
