import shutil

import pytest
from conftest import MIDNIGHT

import seisq


def test_errors_have_codes(tmp_path, archive):
    attempts = {
        "not-found": lambda: seisq.open(tmp_path / "absent"),
        "bad-job": lambda: seisq.run({"source": {"files": "."}, "output": "out", "steps": ["detrnd"]}),
        "bad-argument": lambda: archive.table(start="no time"),
    }
    for code, attempt in attempts.items():
        with pytest.raises(seisq.SeisqError) as raised:
            attempt()
        assert raised.value.code == code
    with pytest.raises(TypeError, match="no flag 'thread'"):
        seisq.run("job.yaml", thread=1)


def test_a_job_file_is_planned_and_run_with_a_bar(folder, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(folder / "in", "in")
    (tmp_path / "job.yaml").write_text("source: { files: in }\noutput: out\n")
    seisq.plan("job.yaml", threads=1)
    assert not (tmp_path / "out").exists()
    assert seisq.run("job.yaml", threads=1, progress=True)["done"] == 6
    assert "6 of 6" in capsys.readouterr().err
    assert seisq.run("job.yaml", threads=1, redo=True, channels="XX.TWO")["done"] == 2

    (tmp_path / "in" / "TWO.HHZ").unlink()
    assert seisq.run("job.yaml", threads=1)["orphaned"] == 2
    with pytest.warns(seisq.SeisqWarning, match="orphaned"):
        assert len(seisq.open("out").get_waveforms("XX", "TWO", "*", "*", MIDNIGHT, MIDNIGHT + 1)) == 1


@pytest.mark.filterwarnings("ignore::seisq.SeisqWarning")
def test_functions_run_in_the_calling_python_and_may_report(folder, tmp_path):
    (tmp_path / "own.py").write_text(
        """import seisq
def halve(trace):
    trace.data = trace.data / 2
    seisq.report("rescaled", "halved the samples")
def first(stream):
    yield {"time": stream[0].stats.starttime, "count": len(stream[0])}
"""
    )
    step, table = ({"python": {"path": tmp_path / "own.py", "function": name}} for name in ("halve", "first"))
    job = {"source": {"files": folder / "in" / "ONE.BHZ"}, "steps": [step], "tables": {"firsts": table}}
    assert seisq.run({**job, "output": tmp_path / "out"}, threads=1)["ok"]
    archive = seisq.open(tmp_path / "out")
    (trace,) = archive.get_waveforms("XX", "ONE", "", "BHZ", MIDNIGHT - 1, MIDNIGHT + 1)
    assert any("halved the samples" in note for note in trace.stats.processing)
    rows = archive.table("firsts")
    assert [time.value - MIDNIGHT.ns for time in rows["time"]] == [-600_013_000_000, 37_000_000]
    assert rows["count"].tolist() == [12001, 11999]


def test_a_shard_that_fails_is_a_warning(folder, tmp_path):
    step = {"removeResponse": {"preFilter": [0.05, 0.1, 8, 9]}}
    job = {"source": {"files": folder / "in" / "ONE.BHZ"}, "steps": [step], "output": tmp_path / "out"}
    with pytest.warns(seisq.SeisqWarning, match=r"XX\.ONE\.\.BHZ"):
        assert not seisq.run(job, threads=1)["ok"]
