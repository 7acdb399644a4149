"""test/python/package.test.ts runs these tests on the installed wheel, and starts the S3 server for them."""

import numpy as np
import pytest
from obspy import Stream, Trace, UTCDateTime

import seisq

MIDNIGHT = UTCDateTime("2022-01-01")
# The seconds from midnight at which each trace starts, and its length in seconds.
PIECES = {
    ("ONE", "", "BHZ", 20.0): [(-600.013, 1200)],
    ("ONE", "", "BHN", 20.0): [(-600, 300), (-200.05, 199), (5, 100), (300, 300)],
    ("TWO", "00", "HHZ", 100.0): [(-100.004, 150), (100.006, 100)],
}


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """A source that ObsPy has written, its archive, and the archive's export."""
    made = tmp_path_factory.mktemp("data")
    (made / "in").mkdir()
    random = np.random.default_rng(1)
    for (station, location, channel, rate), pieces in PIECES.items():
        codes = {"network": "XX", "station": station, "location": location, "channel": channel, "sampling_rate": rate}
        traces = [
            Trace(random.integers(-9999, 9999, int(seconds * rate), np.int32), {**codes, "starttime": MIDNIGHT + start})
            for start, seconds in pieces
        ]
        Stream(traces).write(str(made / "in" / f"{station}.{channel}"), "MSEED")
    job = {"source": {"files": made / "in"}, "output": made / "out", "export": {"format": "sds", "to": made / "sds"}}
    assert seisq.run(job, threads=1)["ok"]
    return made


@pytest.fixture
def archive(folder):
    return seisq.open(folder / "out")
