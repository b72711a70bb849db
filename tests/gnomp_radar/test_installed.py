"""The wheel, away from the checkout, in a folder that holds the user's own service.py."""

import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from testbed.running import ROOT, START_PATIENCE_S, environment

SCRIPT = """\
import sys
import gnomp_radar as gr
recording = gr.open(*sys.argv[1:])
columns = gr.table(gr.process(recording, bits=2), "detections")
moving = columns["velocity_mps"] > 0.3
print(columns["range_m"][moving][0], gr.__file__)
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Runs a script with the unpacked wheel and its dependencies, and with no path to the checkout."""
    site, folder = tmp_path_factory.mktemp("site"), tmp_path_factory.mktemp("work")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", site]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(site.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    (folder / "service.py").write_text("raise SystemExit('the library imported my service.py')")

    def run(script, *arguments):
        (folder / "script.py").write_text(script)
        # -S skips the .pth file of an editable install.
        variables = environment(PYTHONPATH=f"{site}:{sysconfig.get_path('purelib')}")
        command = [sys.executable, "-S", "script.py", *arguments]
        done = subprocess.run(
            command, cwd=folder, env=variables, capture_output=True, text=True, timeout=START_PATIENCE_S
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    run.site = site
    return run


def test_importing_loads_no_estimator_and_no_name_loads_the_service(python):
    python("""
import sys
import gnomp_radar as gr
assert "numpy" not in sys.modules
gr.open, gr.make_frame, gr.quantize, gr.range_doppler, gr.table, gr.Sender, gr.Client
assert "gnomp._frame" not in sys.modules
from gnomp_radar import *
assert not {"service", "fastapi", "dask", "distributed"} & sys.modules.keys()
""")


def test_a_short_script_without_a_main_guard_finds_the_real_mover(python, shared):
    folder = shared / "captures" / "two-movers"
    range_m, source = python(SCRIPT, folder / "adc_data.bin", folder / "profile.cfg").split(maxsplit=1)
    assert float(range_m) == pytest.approx(2.93, abs=0.04)
    assert Path(source).is_relative_to(python.site)
