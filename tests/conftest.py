import os
from pathlib import Path

import pytest

# Set before NumPy loads: BLAS threads only slow the small products here, most of all beside other tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and configuration files, which are other people's work."""
    if not (SHARED / "captures").is_dir():
        pytest.skip("the real recordings (../shared) are not beside this checkout")
    return SHARED
