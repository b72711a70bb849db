"""A real file system of a few megabytes, in a mount namespace of its own."""

import contextlib
import subprocess
from pathlib import Path

import pytest

from testbed.running import ROOT


class SmallDisk:
    """Commands after `prefix` find it at `folder`. This process finds it at `outside`."""

    def __init__(self, folder):
        folder.mkdir()
        script = 'mount -t tmpfs -o size=8m tmpfs "$0" && echo mounted && read -r _'
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        try:
            self._holder = subprocess.Popen(["unshare", "-rm", "sh", "-c", script, folder], **pipes)
        except FileNotFoundError:
            pytest.skip("a small file system needs unshare, from util-linux")
        if not self._holder.stdout.readline():
            self._holder.communicate()
            pytest.skip("this user may not mount a file system in a namespace")
        pid = self._holder.pid
        self.folder, self.outside = folder, Path(f"/proc/{pid}/root{folder}")
        self.prefix = ["nsenter", f"--target={pid}", "-U", "-m", "--preserve-credentials", f"--wd={ROOT}"]

    def fill(self):
        with contextlib.suppress(OSError), (self.outside / "filler").open("ab", buffering=0) as filler:
            while True:
                filler.write(bytes(4096))

    def free(self):
        (self.outside / "filler").unlink()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._holder.communicate()
