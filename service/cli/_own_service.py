"""The service that `capture` and `listen` start when they are given none."""

import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from radar_io.errors import InputError

SERVICE_GONE = "The service has stopped, for the reason above. To use another one, give --to."
_START_POLL_S = 0.05


@contextmanager
def own_service(stop: threading.Event, **flags: int | None) -> Iterator[str]:
    """`serve`, and its ingest address. In a process of its own, it cannot hold up the sensor's data.

    If the service ends by itself, `stop` is set, and leaving the block raises InputError.
    """
    with tempfile.TemporaryDirectory() as folder:
        ingest = Path(folder, "frames")
        command = [sys.executable, "-P", "-m", "service", "serve"]
        command += [f"--{name}={value}" for name, value in flags.items() if value is not None]
        # A session of its own keeps Ctrl-C from it until the last frame has arrived.
        with subprocess.Popen([*command, "--ingest", f"ipc://{ingest}"], start_new_session=True) as service:

            def watch() -> None:
                service.wait()
                stop.set()

            threading.Thread(target=watch, daemon=True).start()
            try:
                while not ingest.exists():
                    if service.poll() is not None:
                        raise InputError(SERVICE_GONE)
                    time.sleep(_START_POLL_S)
                yield f"ipc://{ingest}"
                if service.returncode is not None:
                    raise InputError(SERVICE_GONE)
            finally:
                service.terminate()
                service.wait()  # after Ctrl-C, Popen's own exit would not
