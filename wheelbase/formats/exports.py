"""The headers of other tools' exports, put into headings that say what each column is."""

import re
from collections.abc import Collection, Sequence

from wheelbase.formats.cells import Row, is_number


def _fields(prefix: str, axes: str) -> list[str]:
    return [f"{prefix}.{axis}" for axis in axes]


def _covariance(size: int) -> list[str]:
    return ["covariance"] * size**2


_STAMP = ["t (s)", "nanosec", "frame_id"]
_POSE = _fields("position", "xyz") + _fields("orientation", "xyzw")
_TWIST = _fields("linear", "xyz") + _fields("angular", "xyz")
_FIX = ["status.status", "status.service", "latitude", "longitude"]
# The fields after the header, in the order in which `ros2 topic echo --csv` prints them.
_MESSAGES = {
    "Odometry": ["child_frame_id", *_POSE, *_covariance(6), *_TWIST, *_covariance(6)],
    "TwistStamped": _TWIST,
    "TwistWithCovarianceStamped": _TWIST + _covariance(6),
    "PoseStamped": _POSE,
    "PoseWithCovarianceStamped": _POSE + _covariance(6),
    "Imu": [
        *_fields("orientation", "xyzw"),
        *_covariance(3),
        *_fields("angular_velocity", "xyz"),
        *_covariance(3),
        *_fields("linear_acceleration", "xyz"),
        *_covariance(3),
    ],
}


def plain_headings(header: Row, first: Row | None) -> list[str]:
    """A header's cells. `first` is the row below it, in which rostopic names the joints."""
    cells = header.cells
    if len(cells) == 1 and (pair := re.fullmatch(r"([^,]+, *\w+) +([^,]+, *[\w/]+)", cells[0])):
        return list(pair.groups())  # the EPA's schedules have a space here, and tabs below
    if not any(cell.startswith("field.") for cell in cells):
        return [re.sub(r"(?<=/yaw)_deg$", " (deg)", cell) for cell in cells]  # PlotJuggler's
    return [_rostopic_heading(cell, cells, first) for cell in cells]


def _rostopic_heading(cell: str, cells: list[str], first: Row | None) -> str:
    if cell in ("%time", "field.header.stamp"):
        return f"{cell} (ns)"
    numbered = re.fullmatch(r"field\.(position|velocity|effort)(\d+)", cell)
    if numbered and first and (name := f"field.name{numbered[2]}") in cells:
        return f"{first.cell(cells.index(name))}.{numbered[1]}"
    return cell


def joint_name_columns(headings: Sequence[str]) -> list[int]:
    """Where joints are named. Another node may publish other joints on the same topic."""
    return [i for i, heading in enumerate(headings) if re.fullmatch(r"field\.name\d+", heading)]


def ros2_headings(row: Row, wanted: Collection[str]) -> list[str] | None:
    """For a row of `ros2 topic echo --csv`, which has no header, if its message can be told."""
    seconds, nanoseconds, frame = (row.cell(index) for index in range(3))
    if not (seconds.isdigit() and nanoseconds.isdigit()) or is_number(frame):
        return None
    rest = row.cells[3:]
    if "lat" in wanted:
        is_fix = len(rest) >= 4 and rest[0] in ("-2", "-1", "0", "1", "2") and rest[1].isdigit()
        return _STAMP + _FIX + [""] * (len(rest) - 4) if is_fix else None
    if "rear_left" in wanted:
        return _joint_headings(rest)
    return next((_STAMP + names for names in _MESSAGES.values() if len(names) == len(rest)), None)


def _joint_headings(cells: Sequence[str]) -> list[str] | None:
    """A JointState has its names, then a position for each unless that list is empty."""
    names = []
    for cell in cells:
        if not cell or is_number(cell):
            break
        names.append(cell)
    if not names or len(names) == len(cells):
        return None
    headings = [f"field.name{index}" for index in range(len(names))]
    if cells[len(names)]:
        headings += [f"{name}.position" for name in names]
    else:
        headings += ["", *(f"{name}.velocity" for name in names)]
    return _STAMP + headings + [""] * (len(cells) - len(headings))
