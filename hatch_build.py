"""Compiles the estimator's steps whenever a wheel is built or the checkout is installed."""

import runpy
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

LIBRARIES = "gnomp/_native/lib"


class CompileSteps(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        script = runpy.run_path(str(Path(self.root, "gnomp/_native/build.py")))
        machine = script["this_machine"]()
        if version == "editable":
            script["build"](Path(self.root, LIBRARIES), machine)
            return
        self._folder = tempfile.TemporaryDirectory()
        for library in script["build"](Path(self._folder.name), machine):
            build_data["force_include"][str(library)] = f"{LIBRARIES}/{library.name}"
        # The libraries know nothing of Python, so one wheel serves all its versions.
        platform = sysconfig.get_platform()
        if sys.platform == "linux" and not script["is_musl"]():
            platform = f"manylinux_{script['GLIBC']}_{machine}"
        elif sys.platform == "darwin":
            platform = f"macosx_{script['MACOS']}_{machine.replace('aarch64', 'arm64')}"
        build_data.update(pure_python=False, tag=f"py3-none-{platform.replace('-', '_').replace('.', '_')}")
