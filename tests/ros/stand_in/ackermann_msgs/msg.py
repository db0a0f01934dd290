"""AckermannDriveStamped's two fields that matter, carried by real ROS in an AccelStamped."""

from geometry_msgs.msg import AccelStamped


class AckermannDrive:
    """Like a real message, it takes only floats, and only the fields that it has."""

    __slots__ = ("_vector",)

    def __init__(self, vector):
        self._vector = vector

    def _field(axis):  # noqa: N805
        def write(self, value):
            assert isinstance(value, float)
            setattr(self._vector, axis, value)

        return property(lambda self: getattr(self._vector, axis), write)

    speed = _field("x")
    steering_angle = _field("y")


AccelStamped.drive = property(lambda self: AckermannDrive(self.accel.linear))
AckermannDriveStamped = AccelStamped
