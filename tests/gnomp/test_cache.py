"""Whatever happens to the compiled kernels on disk, the next start works."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import numpy as np
from gnomp._kernels.frame.maps import write_power
power = np.zeros((1, 1), np.float32)
write_power(np.array([[[3, 4]]], np.float32), np.ones(1), 1.0, power)
print(power[0, 0], len(write_power.stats.cache_hits))
"""


def run(cache, before=""):
    """The kernel's result, and whether it came from the cache."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    done = subprocess.run(
        [sys.executable, "-c", before + SCRIPT], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def zero_a_sector(data):
    return data[:1024] + bytes(4096) + data[5120:]


@pytest.mark.parametrize(
    ("ending", "damage"), [("nbi", lambda data: b""), ("nbc", lambda data: b""), ("nbc", zero_a_sector)]
)
def test_a_damaged_file_is_compiled_again_and_replaced(tmp_path, ending, damage):
    assert run(tmp_path) == ["25.0", "0"]
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(damage(path.read_bytes()))
    assert run(tmp_path) == ["25.0", "0"]
    assert run(tmp_path) == ["25.0", "1"]


def test_a_full_disk_costs_only_the_cache(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert run(tmp_path, limit) == ["25.0", "0"]


def test_a_numba_without_the_private_interface_compiles_without_a_cache(tmp_path):
    without = """
from numba.core import caching
start = caching.Cache.__init__
def renamed(self, function):
    start(self, function)
    self.files = self.__dict__.pop("_cache_file")
caching.Cache.__init__ = renamed
"""
    assert run(tmp_path, without) == ["25.0", "0"]
    assert not list(tmp_path.rglob("*.nbc"))
