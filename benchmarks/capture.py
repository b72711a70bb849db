"""The processor time that `capture` needs for a 40 MB/s stream from a simulated card on loopback.

    python -m benchmarks.capture [--seconds 10] [--rate 40]

The real command is held to one core, and all of its threads are counted. The peer, in the same run, is a
Python loop that only reads the packets. Linux only.
"""

import argparse
import itertools
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from radar_io.configs import load_profile
from testbed.background import Background
from testbed.devices import bench, noise, two_lanes, wait_until, write_cfg
from testbed.listener import Listener

MAX_CORES = 1.0
BARE_READER = """
import sys
from radar_io.live.network import Link
data = Link(listen="127.0.0.1", data_port=int(sys.argv[1])).bind_data()
print(flush=True)
while True:
    data.recv(9000)
"""


def cpu_seconds(process):
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def hold_to_one_core(process):
    for thread in os.listdir(f"/proc/{process.pid}/task"):
        os.sched_setaffinity(int(thread), {max(os.sched_getaffinity(0))})


def measure(process, radar, frame_bytes, seconds, meanwhile):
    """MB/s offered, and the processor's seconds per MB."""
    wait_until(lambda: radar.sent > 3)
    hold_to_one_core(process)
    frames, cpu, start = radar.sent, cpu_seconds(process), time.monotonic()
    while (elapsed := time.monotonic() - start) < seconds:
        meanwhile()
    megabytes = (radar.sent - frames) * frame_bytes / 1e6
    return megabytes / elapsed, (cpu_seconds(process) - cpu) / megabytes


def run_bare(frame, period_s, seconds):
    with bench(lambda: itertools.repeat(frame), period_s) as (card, radar):
        command = [sys.executable, "-c", BARE_READER, str(card.link.data_port)]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as reader:
            try:
                reader.stdout.readline()
                card.recording = True
                radar.start()
                return *measure(reader, radar, len(frame), seconds, lambda: time.sleep(0.1)), ""
            finally:
                reader.terminate()


def run_capture(frame, period_s, seconds, cfg, options):
    received = 0

    def receive():
        nonlocal received
        while listener.socket.poll(5):
            listener.socket.recv_multipart(copy=False)
            received += 1

    with bench(lambda: itertools.repeat(frame), period_s) as (card, radar), Listener() as listener:
        devices = ["--profile", cfg, "--serial", radar.port, *card.options]
        with Background("capture", *devices, "--to", listener.address, *options) as capture:
            figures = measure(capture.process, radar, len(frame), seconds, receive)
            capture.process.terminate()
            while capture.process.poll() is None:
                receive()
            receive()
            incomplete = re.search(r"(\d+) of them incomplete", capture.log)[1]
    return *figures, f"{received} of {radar.sent} arrived, {incomplete} incomplete"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=10, help="for each row")
    parser.add_argument("--rate", type=float, default=40, help="MB/s")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        cfg = write_cfg(Path(folder))
        cfg.write_text(cfg.read_text().replace(" 48 2500", " 256 6000").replace("0 1 8 0 10", "0 1 64 0 13"))
        frame = two_lanes(noise(load_profile(cfg), 1))  # the reference frame's shape
        stream = frame, len(frame) / asked.rate / 1e6, asked.seconds
        cases = {
            "int16": [],
            "int16, recording": ["--record", Path(folder, "run.mcap")],
            "2 bits": ["--bits", 2],
            "1 bit, background": ["--bits", 1, "--thresholds", "background"],
        }
        rows = {"reading the packets only": run_bare(*stream)}
        rows |= {f"capture, {name}": run_capture(*stream, cfg, options) for name, options in cases.items()}
    bare = rows["reading the packets only"][1]
    print(f"| | Offered MB/s | Cores at {asked.rate:g} MB/s | Times reading only | Frames |")
    print("|---|---|---|---|---|")
    for name, (offered, cost, frames) in rows.items():
        print(f"| {name} | {offered:.1f} | {cost * asked.rate:.2f} | {cost / bare:.1f} | {frames} |")
    if any(cost * asked.rate > MAX_CORES for _, cost, _ in rows.values()):
        sys.exit("One core is not enough.")


if __name__ == "__main__":
    main()
