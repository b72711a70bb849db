import os
import sys
from pathlib import Path

import pytest

# Set before NumPy loads: BLAS threads only slow the small products here, most of all beside other tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and configuration files, which are other people's work."""
    if not SHARED.is_dir():
        pytest.skip("the real recordings (../shared) are not beside this checkout")
    return SHARED


@pytest.fixture(autouse=True)
def _as_a_library():
    """A command that ran in this process must not change the next test's messages."""
    if errors := sys.modules.get(
        "radar_io.errors"
    ):  # not imported here: the emulated aarch64 has no pydantic
        errors.is_command_line = False


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Where the real recordings are at hand, no test of them may go unrun."""
    report = yield
    if report.skipped and SHARED.is_dir() and "shared" in getattr(item, "fixturenames", ()):
        report.outcome, report.longrepr = (
            "failed",
            f"It skipped although ../shared is there: {report.longrepr}",
        )
    return report
