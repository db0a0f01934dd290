"""What an emulated robot's sonars and lidar see, and the truth about its drive."""

import math

import numpy as np
import shapely

from wheelbase.compiled.records import Floats
from wheelbase.envs.batch import Batch
from wheelbase.envs.loop import RESET
from wheelbase.hardware.fit import Scaling
from wheelbase.hardware.plant import Follower
from wheelbase.hardware.robot import Robot
from wheelbase.world.geometry import Pose, along_arc, compose, to_local
from wheelbase.world.outcome import Outcome

_SONAR_HALF_ANGLE = math.radians(15)
_STEEPEST = math.radians(45)  # a wall that is met more glancingly gives no echo


class Scenery:
    """An empty room, with perhaps a wall across it, `wall` metres ahead of the front bumper."""

    def __init__(self, robot: Robot, wall: float = math.inf) -> None:
        self.robot, self._wall = robot, wall
        self.pose: Pose = along_arc(0.0, 0.0, 0.0, 0.0, 0.0)
        self.outcome = Outcome.RUNNING  # the truth, which a real robot has no way to know

    @property
    def gap(self) -> float:
        """From the middle of the front bumper to the wall."""
        front = self.robot.body.front if self.robot.body else self.robot.wheelbase
        return self._wall + front - self.pose[0] - front * math.cos(self.pose[2])

    def reset(self, seed: int) -> None:
        self.pose, self.outcome = (0.0, 0.0, 0.0), Outcome.RUNNING

    def start(self) -> None:
        """The robot has been told to move."""

    def follow(
        self, rolled: float, turned: float, speed: float, steering: float, duration: float
    ) -> None:
        self.pose = along_arc(*self.pose, rolled, turned)
        if self.gap <= 0.0:
            self.outcome = Outcome.COLLISION

    def sonar(self, channel: int) -> float:
        """Infinite if there is no echo. Every sonar is taken to sit at the front bumper."""
        sonar = self.robot.sonar
        unstated = 0.0 if sonar.channels[:1] == (channel,) else math.pi
        bearing = math.remainder(self.pose[2] + sonar.bearings.get(channel, unstated), math.tau)
        slant = max(abs(bearing) - _SONAR_HALF_ANGLE, 0.0)
        echo = max(self.gap, 0.0) / math.cos(slant) if slant < _STEEPEST else math.inf
        return echo if echo < sonar.reach else math.inf

    def scan(self, angles: Floats, reach: float) -> Floats:
        """The lidar's true ranges, which are infinite where nothing returns."""
        lidar = self.robot.lidar
        lidar_pose = compose(self.pose, (lidar.x, lidar.y, lidar.yaw))
        starts, ends = (to_local(points, lidar_pose) for points in self._edges(reach))
        areas = starts[:, 0] * ends[:, 1] - starts[:, 1] * ends[:, 0]
        facing = areas < 0.0  # outlines run anticlockwise, so the others are far sides
        starts, ends, areas = starts[facing], ends[facing], areas[facing]
        beams = np.column_stack([np.cos(angles), np.sin(angles)])
        # How far each end of each edge lies to the left of each beam.
        left_of_start, left_of_end = (beams @ (p[:, ::-1] * (1.0, -1.0)).T for p in (starts, ends))
        beam, edge = np.nonzero((left_of_start >= 0.0) & (left_of_end < 0.0))
        distances = areas[edge] / (left_of_end[beam, edge] - left_of_start[beam, edge])
        ranges = np.full(len(angles), math.inf)
        np.minimum.at(ranges, beam, distances)
        return np.where(ranges < reach, ranges, math.inf)

    def _edges(self, reach: float) -> tuple[Floats, Floats]:
        """The starts and the ends of all that a lidar can see."""
        if self._wall == math.inf:
            return np.empty((0, 2)), np.empty((0, 2))
        x = self._wall + (self.robot.body.front if self.robot.body else self.robot.wheelbase)
        return np.array([[x, self.pose[1] + reach]]), np.array([[x, self.pose[1] - reach]])


class TaskScenery(Scenery):
    """A task's world, to scale. Its time begins with the first command to move."""

    def __init__(self, robot: Robot, batch: Batch) -> None:
        super().__init__(robot)
        self._world, self._scaling = Follower(batch), Scaling.between(robot, batch.task)
        self._sonars = batch.task.briefing.sensors.get("sonar")
        self.reset(0)

    def reset(self, seed: int) -> None:
        world, batch = self._world, self._world.batch
        batch.seed(0, seed)
        batch.started = True
        batch.carry_out(batch.orders(RESET), batch.no_actions)
        world.stand()
        ego, scale = world.state["ego"], self._scaling.scale
        self.pose = scale * float(ego["x"]), scale * float(ego["y"]), float(ego["heading"])
        self.outcome = Outcome.RUNNING
        self._clock: float | None = None
        self._rolled = self._turned = 0.0  # since the last substep
        self._substeps = 0
        self._outlines: tuple[Floats, Floats] | None = None

    def start(self) -> None:
        self._clock = self._clock or 0.0

    def follow(
        self, rolled: float, turned: float, speed: float, steering: float, duration: float
    ) -> None:
        if self._clock is None:
            return
        self.pose = along_arc(*self.pose, rolled, turned)
        self._rolled += rolled
        self._turned += turned
        self._clock += duration
        if self._clock >= (self._substeps + 1) * self._world.substep:
            self._advance(speed, steering)

    def sonar(self, channel: int) -> float:
        """The reading of the task's sonar that this one stands for, or that faces most like it."""
        sonar, sonars = self.robot.sonar, self._sonars
        if sonars is None or sonars.count != len(sonar.channels):
            return math.inf
        if channel in sonar.channels:
            index = sonar.channels.index(channel)
        elif channel in sonar.bearings:
            alike = [math.cos(mount.yaw - sonar.bearings[channel]) for mount in sonars.mounts]
            index = alike.index(max(alike))
        else:
            return math.inf
        reading = float(self._world.state["readings"]["sonar"][index])
        return self._scaling.scale * reading if reading < sonars.range else math.inf

    def _advance(self, speed: float, steering: float) -> None:
        world, scale = self._world, self._scaling.scale
        if self._substeps % world.substeps == 0:
            world.act(world.batch.no_actions)
        steering = self._scaling.task_steering(steering)
        world.move(self._rolled / scale, self._turned, speed / scale, steering)
        ego = world.state["ego"]
        self.pose = scale * float(ego["x"]), scale * float(ego["y"]), float(ego["heading"])
        self._rolled = self._turned = 0.0
        self._substeps += 1
        if self._substeps % world.substeps == 0:
            world.conclude()
            self._outlines = None
        if self.outcome == Outcome.RUNNING:
            self.outcome = Outcome(world.state["outcome"])

    def _edges(self, reach: float) -> tuple[Floats, Floats]:
        """Every body near by, but the curbs, which lie under the lidar."""
        if self._outlines is None:
            scene, scale = self._world.batch.scene(0), self._scaling.scale
            solids = np.array([body.footprint for body in scene.bodies if body.kind != "curb"])
            near = solids[shapely.dwithin(solids, scene.ego, reach / scale)] if len(solids) else []
            rings = [shapely.geometry.polygon.orient(solid).exterior for solid in near]
            corners, body = shapely.get_coordinates(rings, return_index=True)
            same = body[:-1] == body[1:]
            self._outlines = scale * corners[:-1][same], scale * corners[1:][same]
        return self._outlines
