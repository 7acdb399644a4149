"""Turns seisq's channels into ObsPy traces, and traces into what seisq takes back."""

import functools
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from obspy import Trace, UTCDateTime, read_inventory
from obspy.core.util import AttribDict

from .frames import Part

FLOAT_TYPES = {4: "<f4", 8: "<f8"}
COORDINATES = {"latitude": "latitude", "longitude": "longitude", "elevation": "elevationM", "local_depth": "depthM"}
# Float32 holds every whole number up to this one, and Float64 up to the next.
MAX_EXACT_FLOAT32 = 2**24
MAX_EXACT_FLOAT64 = 2**53

# ObsPy leaves no other sign than these entries in `stats.processing` that it has turned counts into ground motion.
SCALING_CALL = re.compile(r"ObsPy [^:]+: (remove_response|remove_sensitivity)\((?:.*\boutput='(\w+)')?", re.DOTALL)
UNITS_OF_OUTPUT = {"DISP": "m", "VEL": "m/s", "ACC": "m/s2"}


def time_of(microseconds: int) -> UTCDateTime:
    return UTCDateTime(ns=microseconds * 1000)


@functools.lru_cache(maxsize=256)
def _response_in(station_xml: str) -> Any:
    return read_inventory(io.BytesIO(station_xml.encode()), format="STATIONXML")[0][0][0].response


def _header_of(channel: Mapping[str, Any]) -> dict[str, Any]:
    """The stats that all segments of a channel have. A value that is unknown is left out, or is None in `seisq`."""
    place, path = channel["place"], channel.get("path")
    codes = [*channel["id"].split(".", 3), "", "", ""]
    header = dict(zip(["network", "station", "location", "channel"], codes, strict=False))
    own = {
        "gain": channel["gain"],
        "units": channel["units"],
        "azimuth": place.get("azimuth"),
        "dip": place.get("dip"),
        "filled": [(time_of(start_us), time_of(end_us)) for start_us, end_us in channel["filled"]],
    }
    header.update(sampling_rate=channel["rateHz"], processing=list(channel["notes"]))
    if "latitude" in place:
        header["coordinates"] = AttribDict({name: place[key] for name, key in COORDINATES.items() if key in place})
    if path:
        header["back_azimuth"] = path["backAzimuth"]
        own["distance_deg"] = path["distanceDeg"]
        own["arrivals"] = {phase: time_of(time_us) for phase, time_us in path["arrivals"]}
    return {**header, "seisq": AttribDict(own)}


def traces_of(channels: Iterable[Mapping[str, Any]], parts: Sequence[NDArray[np.uint8]]) -> Iterator[Trace]:
    """A trace for each segment of some channels. `parts` has the bytes of the segments, in the same order."""
    remaining = iter(parts)
    for channel in channels:
        for start_us, width in channel["segments"]:
            header = {**_header_of(channel), "starttime": time_of(start_us)}
            trace = Trace(next(remaining).view(FLOAT_TYPES[width]), header)
            if "stationXml" in channel:
                trace.stats.response = _response_in(channel["stationXml"])
            yield trace


def _floats_of(data: NDArray[Any]) -> NDArray[np.floating]:
    """The samples in a type that holds each of them exactly."""
    if data.ndim != 1 or data.dtype.kind not in "fiub" or data.dtype.itemsize > 8:
        raise TypeError(
            f"the data of a trace must be one row of real numbers, but is {data.dtype} of shape {data.shape}"
        )
    if data.dtype.kind == "f":
        return np.ascontiguousarray(data, FLOAT_TYPES[max(4, data.dtype.itemsize)])
    largest = max(-int(data.min()), int(data.max()))
    if largest > MAX_EXACT_FLOAT64:
        raise ValueError(f"the sample {largest} is too large to be stored exactly")
    return np.ascontiguousarray(data, FLOAT_TYPES[4 if largest <= MAX_EXACT_FLOAT32 else 8])


def _new_scale_of(trace: Trace, notes: Iterable[str], sources: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """What has changed of the meaning of a trace's samples, by ObsPy's own methods or as `stats.seisq` says."""
    scale: dict[str, Any] = {}
    for call in filter(None, map(SCALING_CALL.match, notes)):
        scale["gain"] = 1
        if call[1] == "remove_response":
            scale["isFlat"] = True
        if call[2] and call[2].upper() in UNITS_OF_OUTPUT:
            scale["units"] = UNITS_OF_OUTPUT[call[2].upper()]
    stated = trace.stats.get("seisq", {})
    if "gain" in stated and all(stated["gain"] != source["gain"] for source in sources):
        scale["gain"] = float(stated["gain"])
        if not math.isfinite(scale["gain"]):
            raise ValueError(f"the gain must be a finite number, but is {scale['gain']}")
    if "units" in stated and all(stated["units"] != source["units"] for source in sources):
        scale.update(units=str(stated["units"]), isFlat=True)
    return scale


def returned_traces(
    traces: Iterable[Trace], channels: Sequence[Mapping[str, Any]]
) -> tuple[list[dict[str, Any]], list[Part]]:
    """The headers and bytes of the traces that a function has made of some channels. Masked samples become gaps."""
    headers: list[dict[str, Any]] = []
    parts: list[Part] = []
    for whole in traces:
        sources = [channel for channel in channels if channel["id"] == whole.id]
        known_notes = {note for source in sources for note in source["notes"]}
        notes = [str(note) for note in whole.stats.get("processing", []) if note not in known_notes]
        scale = _new_scale_of(whole, notes, sources)
        for trace in whole.split() if isinstance(whole.data, np.ma.MaskedArray) else [whole]:
            if len(trace) == 0:
                continue
            samples = _floats_of(np.asarray(trace.data))
            start_us = (trace.stats.starttime.ns + 500) // 1000
            header = {"id": trace.id, "startUs": start_us, "rateHz": float(trace.stats.sampling_rate)}
            headers.append({**header, "width": samples.itemsize, "notes": notes, **scale})
            parts.append(samples.data.cast("B"))
    return headers, parts
