import io
import os
import random

import numpy as np
import obspy
import pytest
from conftest import MIDNIGHT
from obspy.clients.filesystem.sds import Client
from obspy.core.event import Catalog, Event, Magnitude, Origin, Pick, WaveformStreamID

import seisq

CODES = [("XX", "ONE", "", "BHZ"), ("XX", "O*", "", "BHN"), ("X?", "TWO", "00", "HHZ")]


def content_of(stream):
    return [
        (trace.id, trace.stats.starttime, trace.stats.sampling_rate, trace.data.dtype, trace.data.tolist())
        for trace in stream.sort()
    ]


@pytest.mark.parametrize("place", ["folder", "s3"])
def test_waveforms_equal_those_of_the_sds_client(folder, place):
    location = folder / "out"
    if place == "s3":
        if "AWS_ENDPOINT_URL" not in os.environ:
            pytest.skip("no S3 server was started")
        location = "s3://seisq/python"
        assert seisq.run({"source": {"files": folder / "in"}, "output": location}, threads=1)["ok"]
    archive, client, seeded = seisq.open(location), Client(str(folder / "sds")), random.Random(2)
    windows = [(-700, 700), (-60, 0), (0, 60), (-0.013, 0.037), (0.012, 0.062), (-250, -210), (-1, 5), (900, 1000)]
    # Across midnight, the client rounds a time that is halfway between two samples either way. So none of these is.
    windows += [sorted(round(seeded.uniform(-650, 650), 3) + 0.0003 for _ in range(2)) for _ in range(30)]
    count = 0
    for start, end in windows:
        times = (MIDNIGHT + start, MIDNIGHT + end)
        # Asked for several channels at once, the client cuts them all at the sample times of any one of them.
        expected = [client.get_waveforms(*codes, *times) for codes in CODES]
        for codes, stream in zip(CODES, expected, strict=True):
            assert content_of(archive.get_waveforms(*codes, *times)) == content_of(stream), (codes, times)
        assert content_of(archive.get_waveforms("XX", "*", "*", "*", *times)) == content_of(
            sum(expected, obspy.Stream())
        )
        count += sum(map(len, expected))
    assert count > 50


def test_bulk_and_merge(archive):
    lines = [("XX", "ONE", "", channel, MIDNIGHT - 10, MIDNIGHT + 10) for channel in ("BHZ", "BHN")]
    assert [trace.stats.channel for trace in archive.get_waveforms_bulk(lines)] == ["BHZ", "BHN", "BHN"]
    (merged,) = archive.get_waveforms(*lines[1], merge=0)
    assert np.ma.is_masked(merged.data)


def test_obspy_reads_a_native_file(folder):
    path = next((folder / "out" / "data").glob("*BHN/2022/*.seis"))
    expected = content_of(obspy.read(str(folder / "in" / "ONE.BHN"))[2:])
    assert content_of(obspy.read(str(path))) == expected
    assert content_of(obspy.read(io.BytesIO(path.read_bytes()))) == expected
    assert [trace.stats.npts for trace in obspy.read(str(path), headonly=True)] == [2000, 6000]
    with pytest.raises(seisq.SeisqError):
        obspy.read(io.BytesIO(path.read_bytes()[:2000]))


def test_the_account_is_a_data_frame(archive):
    account = archive.table(channels="XX.ONE", start=MIDNIGHT)
    assert sorted(account["id"]) == ["XX.ONE..BHN", "XX.ONE..BHZ"]
    assert {"id", "day", "state"} <= set(archive.table(channels="YY").columns)


@pytest.fixture
def example(tmp_path):
    """ObsPy's own example, with the metadata of its time."""
    stream = obspy.read()
    for trace in stream:
        trace.data = trace.data.astype(np.float32)
    stream.write(str(tmp_path / "in.mseed"), "MSEED")
    inventory = obspy.read_inventory().select(station="RJOB", time=stream[0].stats.starttime)
    inventory.write(str(tmp_path / "in.xml"), "STATIONXML")
    job = {"source": {"files": tmp_path / "in.mseed"}, "metadata": tmp_path / "in.xml", "output": tmp_path / "out"}
    return stream, inventory, job


@pytest.mark.filterwarnings("ignore::seisq.SeisqWarning")
def test_stations_describe_the_samples_as_stored(example):
    stream, inventory, job = example
    seisq.run({**job, "steps": [{"resample": {"rate": 20}}]}, threads=1)
    archive, start = seisq.open(job["output"]), stream[0].stats.starttime
    (channel,) = archive.get_stations(channel="EHZ")[0][0]
    (given,) = inventory.select(channel="EHZ")[0][0]
    assert (channel.sample_rate, channel.latitude) == (20, given.latitude)
    assert channel.response.instrument_sensitivity.value == given.response.instrument_sensitivity.value
    (trace,) = archive.get_waveforms("BW", "RJOB", "", "EHZ", start, start + 10)
    assert any("resample" in note for note in trace.stats.processing)
    assert len(archive.get_stations(network="YY")) == 0


@pytest.mark.filterwarnings("ignore::seisq.SeisqWarning")
def test_events_and_their_windows(example, tmp_path):
    stream, _, job = example
    time = stream[0].stats.starttime + 5
    pick = Pick(time=time + 2, phase_hint="P", waveform_id=WaveformStreamID(seed_string="BW.RJOB..EHZ"))
    origin = Origin(time=time, latitude=47.7, longitude=12.7, depth=5000)
    event = Event(resource_id="smi:local/one", origins=[origin], magnitudes=[Magnitude(mag=2)], picks=[pick])
    Catalog([event]).write(str(tmp_path / "quakes.xml"), "QUAKEML")
    events = {"catalog": tmp_path / "quakes.xml", "window": {"before": 1, "after": 10}}
    assert seisq.run({**job, "events": events}, threads=1)["ok"]
    archive = seisq.open(job["output"])
    (found,) = archive.get_events()
    assert (found.origins[0].time, found.magnitudes[0].mag, found.picks[0].time) == (time, 2, time + 2)
    (trace,) = archive.get_event_waveforms(found, "BW.RJOB..EHZ")
    assert trace.data.tolist() == stream.select(channel="EHZ")[0].data[400:1500].tolist()
    assert trace.stats.seisq.arrivals["P"] == time + 2
    assert len(archive.get_events(starttime=time + 1)) == 0
