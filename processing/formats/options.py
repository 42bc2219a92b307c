"""What a table may leave ambiguous, and only the user can settle."""

from dataclasses import dataclass

from processing.settings import setting


@dataclass(frozen=True)
class ReadOptions:
    date_order: str | None = setting(
        None,
        "Order of day, month and year in a table's dates, where 01/02/2024 could be either.",
        choices=("dmy", "mdy", "ymd"),
    )
    decimal_mark: str | None = setting(
        None,
        "The decimal mark of a table, where 1,234 could be either.",
        choices=("point", "comma"),
    )
    table_time_scale: str | None = setting(
        None,
        "Time scale of a table whose time column does not name one.",
        choices=("gps", "utc", "tai", "tt"),
    )
    angle_unit: str | None = setting(
        None,
        "Unit of roll, pitch and yaw in an attitude table whose headings do not name one.",
        choices=("deg", "rad"),
    )
    quaternion_order: str | None = setting(
        None,
        "Place of the scalar in a quaternion whose columns are numbered 1 to 4.",
        choices=("scalar_first", "scalar_last"),
    )
    attitude_frame: str | None = setting(
        None,
        "Frame into which a table's quaternions turn body vectors, where the table does not say.",
        choices=("inertial", "earth", "orbit"),
    )
