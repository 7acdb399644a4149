"""Makes a Stream of the channels that the child process has sent."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from obspy import Stream, Trace
from obspy.core.util import AttribDict

from ._protocol.frames import Frame
from ._protocol.traces import traces_of

# So many samples are looked at, or converted, while they are in the processor's cache.
TILE_SAMPLES = 65_536
# Two times that were each rounded to the microsecond may differ by this much.
ROUNDING_NS = 1500
# The names in `stats.seisq` of a correlation, with those that the child process uses.
CORRELATION_KEYS = {
    **{name: name for name in ("first", "second", "stack", "day", "windows", "days", "azimuth", "state", "reason")},
    "max_lag": "maxLagSeconds",
    "distance_km": "distanceKm",
    "back_azimuth": "backAzimuth",
}

Floats = NDArray[np.floating]


def _tiles(samples: Floats) -> Iterator[Floats]:
    return (samples[first : first + TILE_SAMPLES] for first in range(0, len(samples), TILE_SAMPLES))


def _are_counts(samples: Floats) -> bool:
    return all(
        (np.rint(tile) == tile).all() and tile.min() >= -(2**31) and tile.max() < 2**31 for tile in _tiles(samples)
    )


def _as_integers(samples: Floats) -> NDArray[np.int32]:
    """Float32 is converted in its own memory."""
    if samples.itemsize != 4:
        return samples.astype(np.int32)
    for tile in _tiles(samples):
        tile.view(np.int32)[:] = tile.astype(np.int32)
    return samples.view(np.int32)


def _continues(run: list[Trace], count: int, trace: Trace) -> bool:
    """Whether a trace begins where a run of `count` samples ends."""
    first = run[0].stats
    due_ns = first.starttime.ns + round(count * 1e9 / first.sampling_rate)
    return bool(
        trace.stats.sampling_rate == first.sampling_rate and abs(trace.stats.starttime.ns - due_ns) <= ROUNDING_NS
    )


def _runs_of(traces: Iterable[Trace]) -> list[list[Trace]]:
    runs: list[list[Trace]] = []
    count = 0
    for trace in traces:
        if not runs or not _continues(runs[-1], count, trace):
            runs.append([])
            count = 0
        runs[-1].append(trace)
        count += len(trace)
    return runs


def _joined(run: list[Trace]) -> Trace:
    """Joins days in one go. `Stream.merge` would copy the first once for each that follows, and drop their notes."""
    first = run[0]
    if len(run) == 1:
        return first
    first.stats.processing = list(dict.fromkeys(note for trace in run for note in trace.stats.processing))
    first.stats.seisq.filled = [span for trace in run for span in trace.stats.seisq.filled]
    first.data = np.concatenate([trace.data for trace in run])
    return first


def stream_of(pieces: Iterable[Frame], merge: int | None = None) -> Stream:
    """The traces by id and time. A channel that no step has scaled is int32 if all of its samples are whole numbers."""
    traces: list[Trace] = []
    scaled_ids: set[str] = set()
    for channels, parts in pieces:
        traces.extend(traces_of(channels, parts))
        scaled_ids.update(channel["id"] for channel in channels if channel["isScaled"])
    traces.sort(key=lambda trace: (trace.id, trace.stats.starttime.ns))
    stream = Stream()
    for trace_id, own in itertools.groupby(traces, key=lambda trace: str(trace.id)):
        joined = [_joined(run) for run in _runs_of(own)]
        if trace_id not in scaled_ids and all(_are_counts(trace.data) for trace in joined):
            for trace in joined:
                trace.data = _as_integers(trace.data)
        channel = Stream(joined)
        if merge is not None and merge is not False and len(joined) > 1:
            channel.merge(merge)
        stream.extend(channel.traces)
    return stream


def stream_of_correlations(pieces: Iterable[Frame]) -> Stream:
    """A trace for each correlation, by pair and day."""
    traces: list[Trace] = []
    for message, parts in pieces:
        for trace, about in zip(traces_of(message["channels"], parts), message["correlations"], strict=True):
            trace.stats.seisq = AttribDict({name: about[key] for name, key in CORRELATION_KEYS.items()})
            if about["distanceKm"] is not None:
                trace.stats.distance = 1000 * about["distanceKm"]
            traces.append(trace)
    return Stream(sorted(traces, key=lambda trace: [trace.stats.seisq[name] for name in ("first", "second", "day")]))
