"""Whatever the docstrings, the manual and examples/ show is run here."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import gnomp_radar as gr
from testbed.running import START_PATIENCE_S, environment

ROOT = Path(__file__).parents[2]
DOCUMENTED = [
    *("open", "make_frame", "samples", "quantize", "process", "Processor", "table"),
    *("range_doppler", "range_azimuth", "micro_doppler", "plot", "Sender", "Client"),
]

pytestmark = pytest.mark.usefixtures("walker")


def start(script, *arguments):
    command = [sys.executable, ROOT / "examples" / script, *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8", env=environment())


def run(script, *arguments):
    with start(script, *arguments) as process:
        printed, _ = process.communicate(timeout=START_PATIENCE_S)
    assert process.returncode == 0
    return printed


@pytest.mark.parametrize("name", ["", *DOCUMENTED])
def test_a_docstring_example_prints_what_it_shows(name, served):
    names = {"gr": gr, "np": np, "URL": served.url, "INGEST": served.ingest}
    text = (getattr(gr, name) if name else gr).__doc__
    failed, tried = doctest.DocTestRunner(optionflags=doctest.FAIL_FAST).run(
        doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    )
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize("page", ["tutorial.md", "estimator.md"])
def test_the_manual_prints_what_it_shows(page, capsys):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    steps = re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", text, re.DOTALL)
    assert steps
    names = {}
    for code, shown in steps:
        exec(code, names)
        assert capsys.readouterr().out == shown


def test_a_recording_becomes_a_table_and_a_picture():
    printed = run("recording_to_table.py", "walker.bin", "walker.profile.json")
    assert re.fullmatch(r"target 1: from 3\.\d to 3\.9 m\n", printed)
    assert imread("range-doppler.png").std() > 0.1


def test_an_own_array_gives_the_echo_that_was_put_in():
    found = [float(number) for number in re.findall(r"-?[\d.]+", run("own_array.py"))]
    assert found == [7.5, -2.0, pytest.approx(20, abs=1)]


def test_an_own_source_is_followed_live(served):
    with start("follow_live.py", served.url) as follower:
        try:
            assert follower.stdout.readline().startswith("Following")
            assert run("own_source.py", "walker.profile.json", served.ingest).startswith("50 frames sent")
            lines = []
            for line in filter(lambda line: line.startswith("mine"), follower.stdout):
                lines.append(line)
                if "vanish" in line:
                    break
        finally:
            follower.terminate()
    assert "appear" in lines[0]
    ranges = [float(found[1]) for line in lines if (found := re.search(r"at ([\d.]+) m", line))]
    assert 3 <= ranges[0] < ranges[-1] <= 5.1


def test_a_data_set_holds_the_walker_at_its_speed():
    (name,) = run("micro_doppler_set.py", "walker.bin", "walker.profile.json", "set").splitlines()
    with np.load(name) as stored:
        assert stored["velocity_mps"][stored["power_db"].argmax(axis=0)] == pytest.approx(1, abs=0.2)
