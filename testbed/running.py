"""Runs the real `gnomp-radar serve` or `demo` on free ports.

with Service("demo", "--bits", "2") as service:
    service.url, service.ingest           # http://127.0.0.1:PORT, tcp://127.0.0.1:PORT
    service.get("/v1/targets")            # the JSON; service.http is an httpx.Client
    service.until("/v1/ranges", lambda body: body["frame"] is not None)
    service.restart()                     # on the same ports
"""

import os
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

COMMAND = [str(Path(sys.executable).with_name("gnomp-radar"))]
ROOT = Path(__file__).resolve().parents[1]
PATIENCE_S = 60
START_PATIENCE_S = 120  # on a busy machine


def wait_for(probe, patience_s=PATIENCE_S, describe=str):
    """Poll until `probe()` gives something true, and return that."""
    deadline = time.monotonic() + patience_s
    while not (value := probe()):
        assert time.monotonic() < deadline, f"Still waiting after {patience_s} s. {describe()}"
        time.sleep(0.02)
    return value


def environment(**variables):
    """This process's, less whatever settings the developer's shell holds."""
    return {key: value for key, value in os.environ.items() if not key.startswith("GNOMP_RADAR_")} | variables


class Service:
    def __init__(self, name="serve", *flags, env=None, workers=1, command=COMMAND, ready=True):
        self._arguments = [
            *command,
            name,
            *(["--workers", str(workers)] if workers else []),
            *map(str, flags),
        ]
        self._env, self._ready = environment(**env or {}), ready
        self.url, self.ingest = "http://127.0.0.1:0", "tcp://127.0.0.1:0"
        self.process = None
        self.log = ""

    def start(self):
        self.log = ""
        self.process = subprocess.Popen(
            [*self._arguments, "--http", self.url, "--ingest", self.ingest],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            env=self._env,
            cwd=ROOT,
        )
        self._reader = threading.Thread(target=self._read_log, daemon=True)
        self._reader.start()
        try:
            self.url, self.ingest = self.logged(r"Listening at (\S+), and for frames at ([^\s\"]+)").groups()
            token = self._env.get("GNOMP_RADAR_TOKEN")
            headers = {"Authorization": f"Bearer {token}"} if token else {}
            # Plain HTTP: `verify` would only spend time loading certificates.
            # The server closes a connection that idles for 5 s, and a request sent just then would be reset.
            self.http = httpx.Client(
                base_url=self.url,
                headers=headers,
                timeout=PATIENCE_S,
                limits=httpx.Limits(keepalive_expiry=1),
                trust_env=False,
                verify=False,
            )
            if self._ready:
                self.logged("Ready", START_PATIENCE_S)
        except BaseException:
            self.stop()
            raise
        return self

    def stop(self, how=signal.SIGTERM):
        """Send the signal, wait, and return the exit status."""
        self.process.send_signal(how)
        try:
            return self.process.wait(PATIENCE_S)
        finally:
            self.process.kill()
            self._reader.join(PATIENCE_S)
            if hasattr(self, "http"):
                self.http.close()

    def restart(self):
        self.stop()
        return self.start()

    def logged(self, pattern, patience_s=PATIENCE_S):
        """Wait for the log to match, and return the match."""

        def probe():
            ended = not self._reader.is_alive()
            match = re.search(pattern, self.log)
            assert match or not ended, f"The service ended:\n{self.log}"
            return match

        return wait_for(probe, patience_s, lambda: self.log)

    def get(self, path, **query):
        return self.http.get(path, params=query or None).raise_for_status().json()

    def until(self, path, holds, **query):
        """Poll a route until `holds(body)`, and return that body."""
        answers = [None]

        def probe():
            answer = self.http.get(path, params=query or None)
            answers[0] = answer.text[:2000]
            return [answer.json()] if answer.is_success and holds(answer.json()) else None

        return wait_for(probe, describe=lambda: f"{answers[0]}\n{self.log}")[0]

    def sensor(self, name, holds=lambda status: True):
        """Wait until the sensor's entry in /v1/sensors `holds`, and return it."""

        def find(statuses):
            return next((each for each in statuses if each["name"] == name and holds(each)), None)

        return find(self.until("/v1/sensors", find))

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.http.get("/metrics").raise_for_status().text)
        samples = (sample for family in families for sample in family.samples)
        return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())

    def _read_log(self):
        with self.process.stdout as lines:
            for line in lines:
                self.log += line

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
