"""Reading an archive."""

import io
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ._arguments import Patterns, Time, absolute, pattern_list, patterns_of_codes, time_text
from ._bridge import ask

if TYPE_CHECKING:
    from obspy import Catalog, Inventory, Stream
    from obspy.core.event import Event
    from pandas import DataFrame


class Archive:
    """An archive in a folder or on S3, from `seisq.open`. It always shows what the archive holds now.

    Threads may share it, and it may be handed to other processes.
    """

    def __init__(self, location: "str | os.PathLike[str]") -> None:
        self.location: str = ask("open", {"location": absolute(location)}).result
        self._event_ids: dict[str, str] = {}

    def __repr__(self) -> str:
        return f"seisq.open({self.location!r})"

    def _selecting(self, channels: list[str] | None, start: "Time | None", end: "Time | None") -> dict[str, Any]:
        return {"location": self.location, "channels": channels, "start": time_text(start), "end": time_text(end)}

    def ids(self) -> list[str]:
        """The ids of the channels that have days, such as "UW.SEP..EHZ"."""
        return list(ask("ids", {"location": self.location}).result)

    def get_waveforms(
        self,
        network: str,
        station: str,
        location: str,
        channel: str,
        starttime: Time,
        endtime: Time,
        merge: int | None = -1,
    ) -> "Stream":
        """The samples from `starttime` to `endtime`, both included, as ObsPy's SDS client gives them.

        Codes may have `*` and `?`, or be lists with commas. A gap separates traces, unless `merge` names another method
        of `Stream.merge`. Counts are int32. `stats.processing` has the archive's notes, `stats.coordinates` the
        position, and `stats.seisq` the gain, units, azimuth and dip. A day that has failed or is orphaned gives a
        `SeisqWarning`.
        """
        from obspy import UTCDateTime

        from ._streams import stream_of

        first_us, last_us = ((UTCDateTime(time).ns + 500) // 1000 for time in (starttime, endtime))
        if last_us < first_us:
            raise ValueError(f"the endtime {endtime} is before the starttime {starttime}")
        channels = patterns_of_codes(network, station, location, channel)
        request = {"location": self.location, "channels": channels, "firstUs": first_us, "lastUs": last_us}
        return stream_of(ask("waveforms", request).pieces, merge)

    def get_waveforms_bulk(self, bulk: Iterable[tuple[str, str, str, str, Time, Time]]) -> "Stream":
        """The traces of several calls of `get_waveforms`, one after another."""
        from obspy import Stream

        return Stream([trace for line in bulk for trace in self.get_waveforms(*line)])

    def get_stations(
        self,
        network: str = "*",
        station: str = "*",
        location: str = "*",
        channel: str = "*",
        starttime: "Time | None" = None,
        endtime: "Time | None" = None,
    ) -> "Inventory":
        """Metadata that describes the samples as they are stored, so with the rate and response after the steps."""
        from obspy import Inventory, read_inventory

        channels = patterns_of_codes(network, station, location, channel)
        text = ask("stations", self._selecting(channels, starttime, endtime)).result
        return read_inventory(io.BytesIO(text.encode()), format="STATIONXML") if text else Inventory(source="seisq")

    def get_events(self, starttime: "Time | None" = None, endtime: "Time | None" = None) -> "Catalog":
        """The earthquakes of an event archive whose origins lie within the times, with their picks."""
        from obspy import read_events

        found = ask("events", {**self._selecting(None, starttime, endtime), "withCatalog": True}).result
        self._event_ids.update(zip(found["resourceIds"], found["ids"], strict=True))
        return read_events(io.BytesIO(found["quakeMl"].encode()), format="QUAKEML")

    def event_ids(self, starttime: "Time | None" = None, endtime: "Time | None" = None) -> list[str]:
        """The ids of the events within the times, and of their windows of noise. It reads no event's file."""
        return list(ask("events", self._selecting(None, starttime, endtime)).result["ids"])

    def get_event_waveforms(self, event: "Event | str", channels: Patterns | None = None) -> "Stream":
        """The windows of one event, which is given by its id or is one from `get_events`.

        Each trace has `stats.back_azimuth`, and in `stats.seisq` its `distance_deg` and its `arrivals` by phase.
        """
        from ._streams import stream_of

        event_id = event if isinstance(event, str) else self._id_of(str(event.resource_id))
        request = {"location": self.location, "id": event_id, "channels": pattern_list(channels)}
        return stream_of(ask("event-waveforms", request).pieces)

    def _id_of(self, resource_id: str) -> str:
        if resource_id not in self._event_ids:
            self.get_events()
        return self._event_ids.get(resource_id, resource_id)

    def get_correlations(
        self,
        first: Patterns = "*",
        second: Patterns = "*",
        stack: str = "all",
        starttime: "Time | None" = None,
        endtime: "Time | None" = None,
    ) -> "Stream":
        """The correlations of the channels that match `first` with those that match `second`, by pair and day.

        `stack` is "all", "1d", or a moving stack such as "10d", whose days the times choose among. The end is excluded.
        A positive lag means that the second channel is later. A trace has the id of its second channel, and lag 0 lies
        at the midnight that begins its last day. `stats.seisq` has `first`, `second`, `stack`, `day`, `windows`,
        `days`, `max_lag` in seconds, `distance_km`, `azimuth` and `back_azimuth`, and `stats.distance` is in metres.
        """
        from ._streams import stream_of_correlations

        pairs = {"first": pattern_list(first), "second": pattern_list(second), "stack": stack}
        request = {**self._selecting(None, starttime, endtime), **pairs}
        return stream_of_correlations(ask("correlations", request).pieces)

    def table(
        self,
        name: str = "account",
        channels: Patterns | None = None,
        start: "Time | None" = None,
        end: "Time | None" = None,
    ) -> "DataFrame":
        """The rows that `seisq report --table` prints. By default they are the account's. The end is excluded.

        The `time` of a table of your own is a column of times in UTC.
        """
        import pandas

        columns, pieces = ask("table", {**self._selecting(pattern_list(channels), start, end), "name": name})
        frame = pandas.DataFrame([row for piece in pieces for row in piece.message])
        is_own = "time" in columns
        order = [*frame.columns, *columns] if is_own else [*columns, *frame.columns]
        frame = frame.reindex(columns=list(dict.fromkeys(order)))
        if is_own:
            frame["time"] = pandas.to_datetime(frame["time"], utc=True, format="ISO8601")
        return frame


def open(location: "str | os.PathLike[str]") -> Archive:
    """Opens the archive in a folder or at s3://bucket/prefix. If there is none, the error's code is "not-found"."""
    return Archive(location)
