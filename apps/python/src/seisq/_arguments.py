"""Turns the arguments that Python users give into those of a request."""

import datetime
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from obspy import UTCDateTime

Time: TypeAlias = "UTCDateTime | datetime.date | str"
Patterns: TypeAlias = str | Iterable[str]


def time_text(time: "Time | None") -> str | None:
    """Text stays as it is, so that it may be relative to now, as in "-7d". A time without a zone is in UTC."""
    if time is None or isinstance(time, str):
        return time
    from obspy import UTCDateTime

    return str(UTCDateTime(ns=UTCDateTime(time).ns, precision=6))


def pattern_list(patterns: Patterns | None) -> list[str] | None:
    """Patterns such as "UW.*..EH?", given as a list or with commas between them."""
    if patterns is None:
        return None
    texts = [patterns] if isinstance(patterns, str) else patterns
    found = [pattern.strip() for text in texts for pattern in text.split(",") if pattern.strip()]
    if not found:
        raise ValueError("no pattern of channels is given; for all channels, give None")
    return found


def patterns_of_codes(network: str, station: str, location: str, channel: str) -> list[str]:
    """The patterns for four codes, each of which may have wildcards or be a list with commas."""
    return [
        f"{a}.{b}.{c}.{d}"
        for a in _codes(network)
        for b in _codes(station)
        for c in _codes(location)
        for d in _codes(channel)
    ]


def _codes(text: str) -> list[str]:
    return [code.strip() for code in text.split(",")]


def absolute(location: "str | os.PathLike[str]") -> str:
    """The child process does not follow `os.chdir`, so it is given only whole paths."""
    text = os.fspath(location)
    return text if text.startswith("s3://") else os.path.abspath(os.path.expanduser(text))


def job_value(value: Any) -> Any:
    """A job's keys as JSON, with paths, times and NumPy's values turned into text and numbers."""
    if isinstance(value, dict):
        return {key: job_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [job_value(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.date) or type(value).__name__ == "UTCDateTime":
        return time_text(value)
    return value.tolist() if hasattr(value, "tolist") else value
