"""Compile the steps, once for each instruction set. The compiler is Clang, from the `ziglang` package.

python gnomp/_native/build.py [--machine aarch64] [--output FOLDER] [--strict] [--sanitize]

It runs before the package is installed, so it imports nothing from it.
"""

from __future__ import annotations

import argparse
import os
import platform
import runpy
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

SOURCES = Path(__file__).resolve().parent
GLIBC, MACOS = "2.17", "11.0"  # the oldest that the libraries run on

_SYSTEMS = {"linux": f"linux-gnu.{GLIBC}", "darwin": f"macos.{MACOS}-none", "win32": "windows-gnu"}
_MACHINES = {"amd64": "x86_64", "arm64": "aarch64"}
_X86_LEVELS = {"plain": "x86-64", "avx2": "x86-64-v3", "avx512": "x86-64-v4"}
# The steps use nothing of the C++ library, which Zig would have to build first.
_FLAGS = ["-xc++", "-std=c++20", "-shared", "-fPIC", "-fvisibility=hidden", "-fno-exceptions", "-fno-rtti"]
_MATH = ["-ffp-contract=fast", "-fno-math-errno", "-fno-strict-aliasing"]
_WARNINGS = ["-Wall", "-Wextra", "-Wshadow", "-Wfloat-conversion", "-Werror"]
_SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all", "-O1", "-g"]


def this_machine() -> str:
    name = platform.machine().lower()
    return _MACHINES.get(name, name)


def build(output: Path, machine: str, *, strict: bool = False, sanitize: bool = False) -> list[Path]:
    """The libraries. `strict` makes errors of warnings. `sanitize` uses the system's g++, and its checks."""
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tuning.h").write_text(_tuning_header())
        # As one file, so that the steps share what they take from the headers.
        includes = [f'#include "{source.name}"\n' for source in sorted(SOURCES.glob("*.cpp"))]
        Path(folder, "steps.cpp").write_text("".join(includes))

        def compile_for(name: str) -> Path:
            level = _X86_LEVELS[name] if machine == "x86_64" else None
            command = _gcc(level) if sanitize else _zig(machine, level)
            command += [*_FLAGS, *_MATH, *(_WARNINGS if strict else []), f"-I{SOURCES}", f"-I{folder}"]
            built = Path(folder, f"{name}.so")
            environment = {"ZIG_GLOBAL_CACHE_DIR": folder} | os.environ | {"ZIG_LOCAL_CACHE_DIR": folder}
            subprocess.run([*command, Path(folder, "steps.cpp"), "-o", built], check=True, env=environment)
            # A new file, since a running process may have the old one mapped.
            (library := output / built.name).unlink(missing_ok=True)
            library.write_bytes(built.read_bytes())
            return library

        with ThreadPoolExecutor() as pool:
            return list(pool.map(compile_for, _X86_LEVELS if machine == "x86_64" else ["plain"]))


def _zig(machine: str, level: str | None) -> list[str]:
    system = "linux-musl" if is_musl() else _SYSTEMS.get(sys.platform, "native")
    command = [sys.executable, "-m", "ziglang", "cc", "-target", f"{machine}-{system}", "-O2", "-s"]
    return command + ([f"-mcpu={level.replace('-', '_')}", "-mprefer-vector-width=512"] if level else [])


def _gcc(level: str | None) -> list[str]:
    return ["g++", *_SANITIZERS, *([f"-march={level}"] if level else [])]


def is_musl() -> bool:
    return sys.platform == "linux" and platform.libc_ver()[0] != "glibc"


def _tuning_header() -> str:
    """The constants of gnomp/_tuning.py, which so stand in one place."""
    lines = ["#pragma once"]
    for name, value in runpy.run_path(str(SOURCES.parent / "_tuning.py")).items():
        if name.isupper():
            kind, suffix = ("int", "") if isinstance(value, int) else ("float", "f")
            lines.append(f"[[maybe_unused]] constexpr {kind} {name} = {value!r}{suffix};")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--machine", default=this_machine())
    parser.add_argument("--output", type=Path, default=SOURCES / "lib")
    parser.add_argument("--strict", action="store_true", help="make errors of warnings")
    parser.add_argument("--sanitize", action="store_true", help="with AddressSanitizer and UBSan, by g++")
    build(**vars(parser.parse_args()))
