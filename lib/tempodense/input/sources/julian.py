"""Leave to Spark the early times that it converts from Java's old calendar, and Arrow does not."""

from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from tempodense.fs.files import NeedsJvm

GREGORIAN = date(1582, 10, 15)  # earlier days are Julian in that calendar
STANDARD_ZONES = date(1900, 1, 1)  # it also gives earlier instants other offsets from UTC


def check_calendar(
    values: pa.Array | pa.ChunkedArray, path: str, first_instant: date = STANDARD_ZONES
) -> None:
    """Raise `NeedsJvm` if the file `path` has a date or timestamp that Spark may convert."""
    if pa.types.is_date(values.type) or pa.types.is_timestamp(values.type):
        first = GREGORIAN if pa.types.is_date(values.type) else first_instant
        least = pc.min(values).cast(
            pa.timestamp("us", getattr(values.type, "tz", None)), safe=False
        )
        if pc.less(least, pa.scalar(first).cast(least.type)).as_py():
            raise NeedsJvm(f"{path} has a time before {first.year}, maybe in the Julian calendar")
