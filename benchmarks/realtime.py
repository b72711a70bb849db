"""The service against the clock: start-up, frame rates, latency, workers and memory.

    python -m benchmarks.realtime [--seconds 20] [--only start live cost workers recordings memory]

Run it on an idle machine. The frames are simulated, except where a row names a real recording.
"""

import argparse
import itertools
import json
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import zmq

from benchmarks._load import SCENE, Feed, Verdicts, memory_mb, reference_frames, settled
from gnomp_radar.settings import Settings
from radar_io.layout import encode_frame
from service.runtime import jobs
from service.runtime.offline import process_frames
from service.runtime.workers import open_pool
from testbed.running import COMMAND, Service, wait_for
from testbed.scenes import CAPTURES, recorded

ROUNDS = 3
FIRST_FRAME = """
import gnomp_radar as gr
from radar_io.simulator import Reflector, Scene, simulate

next(gr.process(simulate(Scene(targets=[Reflector(x_m=0, y_m=3, amplitude=40)]))))
"""


def real_recordings():
    """By folder name. They are other people's work, and absent from a plain clone."""
    for name in sorted({capture.parent.name for capture in CAPTURES.glob("*/*.bin")}):
        yield name, list(recorded(name))


def seconds_to_ready():
    start = time.monotonic()
    with Service(workers=2):
        return time.monotonic() - start


def start(table, _):
    ready_s = np.median([seconds_to_ready() for _ in range(ROUNDS)])
    table.add("Ready", f"{ready_s:.2f} s", "3 s", ready_s <= 3)
    began = time.monotonic()
    subprocess.run([sys.executable, "-c", FIRST_FRAME], check=True)
    first_s = time.monotonic() - began
    table.add("A script's first frame, from its start", f"{first_s:.2f} s", "2 s", first_s < 2)
    with tempfile.TemporaryDirectory() as folder:
        profile = Path(folder, "profile.json")
        profile.write_text(SCENE.profile.model_dump_json())
        for arguments in (["--help"], ["inspect", profile]):
            times = []
            for _ in range(ROUNDS):
                began = time.monotonic()
                subprocess.run([*COMMAND, *arguments], check=True, capture_output=True)
                times.append(time.monotonic() - began)
            table.add(f"`{arguments[0]}`", f"{np.median(times):.2f} s", "0.7 s", np.median(times) <= 0.7)


def live(table, seconds):
    """Each run: its frames, their rate, and how many sensors send them."""
    named = {"reference": reference_frames()}
    runs = [("reference", 25, 1), ("reference", 25, 3), ("reference", 25, 6)]
    if CAPTURES.is_dir():
        named |= {name: list(recorded(name)) for name in ("two-movers", "street")}
        runs += [("two-movers", 42, 1), ("street", 30, 1)]
    with Service("serve", "--publish", "tcp://127.0.0.1:0", workers=2) as service:
        for name, rate_hz, sensors in runs:
            run = f"{sensors} x {name} at {rate_hz} Hz"
            feeds = [Feed(service.ingest, named[name], rate_hz, f"{run}, {k}") for k in range(sensors)]
            psutil.cpu_times_percent()
            median_ms, p99_ms = np.percentile(latencies_s(service, run, feeds, seconds), [50, 99]) * 1e3
            stolen = getattr(psutil.cpu_times_percent(), "steal", 0.0)
            sent = sum(feed.sent for feed in feeds)
            lost = sent - sum(settled(service, feed)["processed"] for feed in feeds)
            has_goals = sensors <= 3  # more show what an overload does
            table.add(f"Frames lost, {run}", f"{lost} of {sent}", *(("0", lost == 0) if has_goals else ()))
            found = f"{median_ms:.1f}, {p99_ms:.1f} ms"
            goal = ("50 ms", p99_ms < 50) if has_goals else ()
            table.add("Send to result: median, 99th percentile", found, *goal)
            table.add("Time that a virtual machine's host took away", f"{stolen:.0f}%")
        main_mb, worker_mb = memory_mb(service.process.pid)
    table.add("Memory of a worker", f"{worker_mb:.0f} MB", "120 MB", worker_mb < 120)
    table.add("Memory of the main process", f"{main_mb:.0f} MB")


def latencies_s(service, prefix, feeds, seconds):
    """From before a frame is sent until its published result is back: ingest to result, and then some."""
    found = []
    with zmq.Context() as context, context.socket(zmq.SUB) as results, ExitStack() as running:
        results.subscribe(prefix)
        results.connect(service.logged(r"Publishing results at (\S+)")[1])
        for feed in feeds:
            running.enter_context(feed)
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            if results.poll(100):
                found.append(time.time() - json.loads(results.recv_multipart()[1])["time"])
    return found


def cost(table, seconds):
    """Processor time per reference frame, from which a site is sized."""
    from distributed import LocalCluster

    frames = reference_frames()

    def add(where, service, **others):
        processes = {"main process": psutil.Process(service.process.pid), **others}
        before = [sum(process.cpu_times()[:2]) for process in processes.values()]
        with Feed(service.ingest, frames, 25, "cost") as feed:
            time.sleep(seconds)
        count = settled(service, feed)["processed"]
        for (name, process), used_s in zip(processes.items(), before, strict=True):
            each_ms = (sum(process.cpu_times()[:2]) - used_s) / count * 1e3
            table.add(f"Processor time a frame, {where}: {name}", f"{each_ms:.1f} ms")

    with Service(workers=1) as service:
        add("local", service, worker=psutil.Process(service.process.pid).children()[0])
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as dask,
        Service("serve", "--cluster", dask.scheduler_address, workers=None) as service,
    ):
        # The scheduler runs in this process, so its figure includes the sending.
        add("cluster", service, scheduler=psutil.Process(), worker=psutil.Process(dask.workers[0].pid))


def frames_per_second(pool, frames, seconds):
    """Through the whole path of `process`, tracker and JSON included, start-up aside."""
    wait_for(lambda: pool.ready)
    period_s = frames[0].profile.frame_period_s
    endless = (replace(frame, number=n, time=n * period_s) for n, frame in enumerate(itertools.cycle(frames)))
    count, began = 0, time.monotonic()
    # At least one pass over the frames, and to the end of what was sent.
    source = itertools.takewhile(
        lambda f: f.number < len(frames) or time.monotonic() < began + seconds, endless
    )
    for result in process_frames(source, Settings(), pool, jobs.measure):
        result.as_json()
        count += 1
    return count / (time.monotonic() - began)


def workers(table, seconds):
    frames = reference_frames()
    with open_pool(1, None, 60) as one, open_pool(2, None, 60) as two:
        wait_for(lambda: one.ready and two.ready)
        rounds = [
            [frames_per_second(pool, frames, seconds / ROUNDS) for pool in (one, two)] for _ in range(ROUNDS)
        ]
    single, double = np.median(rounds, axis=0)
    table.add("Reference frames a second: one worker, two", f"{single:.0f}, {double:.0f}")
    table.add("Two workers over one", f"{double / single:.2f}", "1.7", double / single >= 1.7)


def recordings(table, seconds):
    with open_pool(2, None, 60) as pool:
        for name, frames in real_recordings():
            pace = frames_per_second(pool, frames, seconds / 5) * frames[0].profile.frame_period_s
            table.add(f"{name} (real), against its own pace", f"{pace:.1f} times", "1", pace > 1)


def memory(table, _):
    once = b"".join(encode_frame(frame.data, frame.profile) for frame in reference_frames())
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        capture, profile = Path(folder, "capture.bin"), Path(folder, "profile.json")
        profile.write_text(SCENE.profile.model_dump_json())
        for repeats in (2, 20):
            with capture.open("wb") as file:
                file.writelines(itertools.repeat(once, repeats))
            peaks.append(peak_mb([*COMMAND, "process", capture, "--profile", profile, "--workers", "2"]))
    short, long = peaks
    found = f"{short:.0f}, {long:.0f} MB"
    table.add("Peak memory of `process`: 100 frames, 1000", found, "within 5%", long < 1.05 * short)


def peak_mb(command):
    """Of the main process and its largest worker together."""
    peak = 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            try:
                peak = max(peak, sum(memory_mb(process.pid)))
            except psutil.NoSuchProcess:
                break
            time.sleep(0.02)
    assert process.returncode == 0
    return peak


PARTS = {part.__name__: part for part in (start, live, cost, workers, recordings, memory)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seconds", type=float, default=20, help="the length of each timed run")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args()
    with Verdicts() as verdicts:
        for key in options.only:
            PARTS[key](verdicts, options.seconds)
