"""A `gnomp-radar` command that runs until it is signalled."""

import signal
import subprocess
import tempfile
from pathlib import Path

from testbed.running import COMMAND, PATIENCE_S, environment, wait_for


class Background:
    def __init__(self, *arguments, **variables):
        self._file = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [*COMMAND, *map(str, arguments)], stderr=self._file, env=environment(**variables)
        )

    @property
    def log(self):
        return Path(self._file.name).read_text(encoding="utf-8", errors="replace")

    def wait_for_log(self, text, patience_s=PATIENCE_S):
        wait_for(lambda: self.process.poll() is not None or text in self.log, patience_s, lambda: self.log)
        assert text in self.log, self.log

    def stop(self, how=signal.SIGINT):
        """The exit status."""
        self.process.send_signal(how)
        return self.process.wait(PATIENCE_S)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._file:
            try:
                self.stop(signal.SIGTERM)
            finally:
                self.process.kill()
