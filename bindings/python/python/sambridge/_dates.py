"""Dates and durations on their way to and from the extension."""

import datetime
import re
from typing import Any

from ._errors import refusal

Time = float | str | datetime.date | datetime.timedelta
"""A logical time, a duration such as `"7 d"`, or a date."""

_ISO = re.compile(r"(.{10})(?:[Tt ](\d\d:\d\d)(:\d\d)?(?:\.(\d+))?([Zz]|[+-][\d:]+)?)?")


def parse(text: str) -> datetime.date:
    """As `fromisoformat` does from Python 3.11 on, but it drops no digit."""
    if not (found := _ISO.fullmatch(text)):
        raise refusal(f"`{text}` is not a date", "write it as 2024-06-01T12:00:00Z")
    day, clock, seconds, fraction, offset = found.groups("")
    if not clock:
        return datetime.date.fromisoformat(day)
    if fraction[6:].strip("0"):
        raise refusal(f"a `datetime` cannot hold {text}", "round it to microseconds")
    offset = offset.upper().replace("Z", "+00:00")
    return datetime.datetime.fromisoformat(
        f"{day}T{clock}{seconds or ':00'}.{fraction:0<6.6}{offset}"
    )


def is_plain(date: Any) -> bool:
    """Whether its text tells all of it."""
    is_fixed = isinstance(getattr(date, "tzinfo", None), datetime.timezone | None)
    return type(date) in (datetime.date, datetime.datetime) and is_fixed


def plain(date: Any) -> Any:
    """The same moment with a fixed offset, or `NotImplemented` if a `datetime` cannot hold it."""
    # pandas' `NaT` is not itself.
    if date != date or getattr(date, "nanosecond", 0):
        return NotImplemented
    if not isinstance(date, datetime.datetime):
        return datetime.date(date.year, date.month, date.day)
    offset = date.utcoffset()
    zone = None if offset is None else datetime.timezone(offset)
    return datetime.datetime.combine(date.date(), date.time(), zone)


def rebuild(cls: type, value: Any) -> Any:
    """A date, or its text, for a port or a parameter that is declared as `cls`."""
    date = parse(value) if isinstance(value, str) else value
    if not isinstance(date, datetime.date):
        raise refusal(f"a `{type(date).__name__}` is not a `{cls.__name__}`", "send a date")
    if issubclass(cls, datetime.datetime) and not isinstance(date, datetime.datetime):
        date = datetime.datetime.combine(date, datetime.time())
    return cls(date) if cls.__name__ == "Timestamp" else date


def as_text(time: Any) -> Any:
    """A `timedelta` as the duration that a scenario would write. All else stays."""
    if not isinstance(time, datetime.timedelta):
        return time
    if time < datetime.timedelta():
        raise refusal(f"the duration {time} is negative", "time runs forward")
    return f"{time.days} d {time.seconds} s {time.microseconds} us"
