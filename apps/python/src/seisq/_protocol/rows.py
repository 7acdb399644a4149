"""Turns what a table's function returns into JSON. seisq checks the rows further."""

import datetime
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from obspy import UTCDateTime

# JSON's numbers hold every whole number up to this one.
MAX_EXACT_INTEGER = 2**53
# seisq refuses a day with this many rows, so no more are taken from a generator that may never end.
TOO_MANY_ROWS = 1_000_001


def _time_text(nanoseconds: int) -> str:
    return str(UTCDateTime(ns=(nanoseconds + 500) // 1000 * 1000, precision=6))


def _is_missing(value: Any) -> bool:
    """pandas marks a missing value with NA or NaT, and need not be installed."""
    if isinstance(value, np.datetime64):
        return bool(np.isnat(value))
    is_nan = isinstance(value, float | np.floating) and math.isnan(value)
    return value is None or is_nan or type(value).__name__ in ("NAType", "NaTType")


def _value_of(column: str, value: Any) -> str | float | None:
    if _is_missing(value):
        return None
    if isinstance(value, np.datetime64):
        return _time_text(int(value.astype("datetime64[ns]").astype(np.int64)))
    if isinstance(value, UTCDateTime | datetime.date):
        return _time_text(UTCDateTime(value).ns)
    plain = value.item() if isinstance(value, np.generic | np.ndarray) and value.ndim == 0 else value
    if isinstance(plain, int) and abs(plain) > MAX_EXACT_INTEGER:
        raise ValueError(
            f'the column "{column}" holds {plain}, which is too large to be stored exactly; give it as text'
        )
    if isinstance(plain, str | int) or (isinstance(plain, float) and math.isfinite(plain)):
        # A number in the column "time" counts seconds since 1970, as in ObsPy.
        return _time_text(UTCDateTime(plain).ns) if column == "time" and not isinstance(plain, str) else plain
    found = plain if isinstance(plain, float) else f"a value of the type {type(plain).__name__}"
    raise TypeError(
        f'the column "{column}" holds {found}, but may hold only text, finite numbers, times and truth values'
    )


def rows_of(returned: Any) -> list[dict[str, Any]]:
    """The rows in a DataFrame, in some dicts, in one dict, or in None."""
    if hasattr(returned, "to_dict") and hasattr(returned, "columns"):
        is_indexed_by_time = "time" not in returned.columns and "time" in returned.index.names
        returned = (returned.reset_index() if is_indexed_by_time else returned).to_dict("records")
    given = [] if returned is None else [returned] if isinstance(returned, Mapping) else returned
    if not isinstance(given, Iterable):
        raise TypeError(f"it must return dicts or a DataFrame, but returned {type(given).__name__}")
    rows = []
    for row in given:
        if not isinstance(row, Mapping):
            raise TypeError(f"it must return dicts or a DataFrame, but a row is {type(row).__name__}")
        rows.append({str(column): _value_of(str(column), value) for column, value in row.items()})
        if len(rows) == TOO_MANY_ROWS:
            break
    return rows
