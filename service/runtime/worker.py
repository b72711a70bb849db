"""A worker process: reads calls from one pipe and writes their outcomes to another.

Pipes between parent and child are the only place where the service unpickles anything.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from radar_io.errors import InputError

# Frames are shared out among processes, so a numerical library's own threads would only fight.
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
# glibc would return each frame's arrays to the system, and fault their pages in again for the next.
KEEP_HEAP = {"MALLOC_MMAP_THRESHOLD_": str(32 * 2**20), "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20)}
PIPE_BYTES = 2**20  # the most Linux grants unasked; a usual frame then crosses in one write
PARENT_CHECK_S = 0.5


class WorkerLost(Exception):
    """The process died, or was killed for hanging."""


class Worker:
    """The parent's end. One thread calls; any thread may kill."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**KEEP_HEAP, **os.environ, **ONE_THREAD, "PYTHONPATH": os.pathsep.join(sys.path)},
            process_group=0,  # Ctrl-C reaches the parent alone, which ends its workers in order
        )
        assert self._process.stdin
        assert self._process.stdout
        self._calls, self._outcomes = self._process.stdin, self._process.stdout
        self.pid = self._process.pid
        self._fate: str | None = None
        if sys.platform == "linux":
            import fcntl

            with contextlib.suppress(OSError):
                fcntl.fcntl(self._calls, fcntl.F_SETPIPE_SZ, PIPE_BYTES)

    def call(self, function: Callable[..., Any], *args: Any) -> Any:
        call = pickle.dumps((function, args), pickle.HIGHEST_PROTOCOL)
        try:
            self._calls.write(call)
            self._calls.flush()
            value, error = pickle.load(self._outcomes)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
            raise self._lost() from None
        if error is not None:
            raise error
        return value

    def check(self) -> None:
        if self._process.poll() is not None:
            raise self._lost()

    def kill(self, why: str) -> None:
        self._fate = why
        self._process.kill()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._outcomes.close()
        with contextlib.suppress(OSError):
            self._calls.close()

    def _lost(self) -> WorkerLost:
        code = self._process.returncode
        fate = f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"
        return WorkerLost(f"worker {self.pid} {self._fate or fate}")


def _answer_calls() -> None:
    outcomes = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a stray print must not land among the outcomes
    while True:
        function, args = pickle.load(sys.stdin.buffer)
        try:
            outcome = pickle.dumps((function(*args), None), pickle.HIGHEST_PROTOCOL)
        except Exception as error:
            outcome = pickle.dumps((None, _portable(error)))
        outcomes.write(outcome)
        outcomes.flush()


def _portable(error: Exception) -> Exception:
    """Not every exception survives pickling, or can be rebuilt without its library."""
    if isinstance(error, InputError):
        return InputError(str(error))
    plain = RuntimeError(f"{type(error).__name__}: {error}")
    plain.add_note(traceback.format_exc())
    return plain


def _exit_with(parent: int) -> None:
    """An idle worker sees its pipe close when the parent is killed; a busy one would not."""
    while os.getppid() == parent:
        time.sleep(PARENT_CHECK_S)
    os._exit(1)


if __name__ == "__main__":
    if os.name == "posix":
        threading.Thread(target=_exit_with, args=[int(sys.argv[1])], daemon=True).start()
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        _answer_calls()
    os._exit(0)
