"""Ten minutes of two simulated sensors into every output, with workers killed and frozen, and garbage.

    python -m benchmarks.soak [--seconds 600] [--rate-hz 25] [--cluster]

It needs mosquitto.
With --cluster the workers are Dask's, on loopback, and none is frozen: Dask takes minutes to notice that.
"""

import argparse
import contextlib
import itertools
import json
import random
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import httpx
import numpy as np
import psutil
import zmq
from rosbags.highlevel import AnyReader

from benchmarks._load import MB, Feed, Verdicts, accounted, largest_mb, reference_frames, settled
from radar_io import wire
from radar_io.recordings import open_recording
from testbed.broker import Broker, Subscriber
from testbed.receiver import Receiver
from testbed.running import Service

KEEP_MB = 500  # twenty seconds of the two sensors, so that files come and go all the time
DOOR = {"door": [[-1, 5], [2, 5], [2, 6], [-1, 6]]}  # the walker crosses it
STEP_S = 0.1
FAULT_EVERY_S = 15  # longer than it takes to notice a hang and replace the worker
ROUTES = ("targets", "lines", "heatmap", "result", "events", "history")
FAULTS = (signal.SIGKILL, signal.SIGKILL, signal.SIGSTOP)


def garbage(frame):
    """Messages that must each be refused."""
    dice, (name, header, body) = random.Random(0), wire.encode(frame)
    while True:
        yield [dice.randbytes(dice.randrange(2000)) for _ in range(dice.randint(1, 5))]
        yield [name, header, body[: dice.randrange(len(body))]]
        yield [name, header[: dice.randrange(len(header))], body]
        yield [dice.randbytes(8).hex().encode(), b"[" * 50_000, body]


@contextlib.contextmanager
def dask_cluster():
    """The scheduler's address and process, and a function that lists the workers' processes."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"tcp://127.0.0.1:{free.getsockname()[1]}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [
        ["scheduler", "--port", address.rpartition(":")[2]],
        ["worker", address, "--nworkers", "2", "--nthreads", "1"],
    ]
    scheduler, nannies = processes = [
        psutil.Popen([sys.executable, "-m", "dask", *command, *local], stderr=subprocess.DEVNULL)
        for command in commands
    ]

    def workers():
        found = []
        for child in nannies.children():
            with contextlib.suppress(psutil.NoSuchProcess):
                if "--multiprocessing-fork" in child.cmdline():
                    found.append(child)
        return found

    try:
        yield address, scheduler, workers
    finally:
        for process in reversed(processes):
            process.terminate()
            process.wait()


def torment(service, frame, seconds, watched, signals):
    """The count of faults, and a row a step: the memories of those watched, and whether the counts add up."""
    faults, rows = 0, []
    with zmq.Context() as context, context.socket(zmq.PUSH) as sender:
        sender.connect(service.ingest)
        began = time.monotonic()
        for message, route in zip(garbage(frame), itertools.cycle(ROUTES)):
            if (elapsed := time.monotonic() - began) > seconds:
                return faults, rows
            sender.send_multipart(message)
            with contextlib.suppress(httpx.TimeoutException):  # a heat map may be with the frozen worker
                service.http.get(f"/v1/{route}", params={"sensor": "north"}, timeout=1)
            sizes = [largest_mb(processes()) for processes in watched.values()]
            rows.append((*sizes, all(map(accounted, service.get("/v1/sensors")))))
            if elapsed > (faults + 0.5) * FAULT_EVERY_S:
                watched["a worker"]()[0].send_signal(signals[faults % len(signals)])
                faults += 1
            time.sleep(STEP_S)


def judge_recording(table, folder, feeds, unrecorded):
    files = sorted(folder.glob("*.mcap"))
    size_mb = sum(file.stat().st_size for file in files) / MB
    numbers = {feed.sensor: [] for feed in feeds}
    for frame in open_recording(folder):
        numbers[frame.sensor].append(frame.number)
    whole = all(numbers[feed.sensor] == list(range(numbers[feed.sensor][0], feed.sent)) for feed in feeds)
    table.add("Frames and results not recorded", f"{unrecorded:.0f}", "none", unrecorded == 0)
    found = f"{len(files)} files, {size_mb:.0f} MB, {sum(map(len, numbers.values()))} frames"
    table.add("Kept", found, f"{KEEP_MB} MB, no gap up to the last frame", whole and size_mb <= KEEP_MB)


def judge_history(table, state):
    with contextlib.closing(sqlite3.connect(state / "history.sqlite")) as history:
        count = Counter(kind for (kind,) in history.execute("SELECT kind FROM events"))
    paired = count["appear"] == count["vanish"] and count["enter"] == count["leave"] > 0
    found = ", ".join(str(count[kind]) for kind in ("appear", "vanish", "enter", "leave"))
    table.add("Events stored: appear, vanish, enter, leave", found, "in pairs", paired)


def judge_outputs(table, state, bag, hook, subscriber, processed):
    with contextlib.closing(sqlite3.connect(state / "history.sqlite")) as history:
        ((stored,),) = history.execute("SELECT count(*) FROM events")
    published = sum(message.topic.endswith("/events") for message in subscriber.messages)
    found = f"{len(hook.requests)}, {published}"
    table.add("Events by webhook, by MQTT", found, f"the {stored} stored", found == f"{stored}, {stored}")
    with AnyReader([bag]) as reader:
        clouds = sum(1 for _ in reader.messages())
    table.add("Clouds in the ROS bag", clouds, f"the {processed} processed", clouds == processed)


def main(seconds, rate_hz, cluster):
    frames = reference_frames()
    with contextlib.ExitStack() as stack:
        recordings, state = (Path(stack.enter_context(tempfile.TemporaryDirectory())) for _ in range(2))
        broker, hook = (
            stack.enter_context(Broker(state, "allow_anonymous true")),
            stack.enter_context(Receiver()),
        )
        subscriber = Subscriber(broker)
        hook.listen()
        flags = ["--record", recordings, "--keep", f"{KEEP_MB}MB", "--state-dir", state]
        flags += ["--zones", json.dumps(DOOR), "--ros-bag", state / "bag", "--mqtt", broker.url]
        flags += ["--webhook", hook.url, "--publish", "tcp://127.0.0.1:0"]
        if cluster:
            address, scheduler, workers = stack.enter_context(dask_cluster())
            flags += ["--cluster", address]
        service = stack.enter_context(Service("serve", *flags, workers=None if cluster else 2))
        process, table = psutil.Process(service.process.pid), stack.enter_context(Verdicts())
        watched = {"the main process": lambda: [process], "a worker": process.children}
        if cluster:
            watched |= {"a worker": workers, "the scheduler": lambda: [scheduler]}

        north, south = feeds = [Feed(service.ingest, frames, rate_hz, name) for name in ("north", "south")]
        with north, south:
            faults, rows = torment(service, frames[0], seconds, watched, FAULTS[:1] if cluster else FAULTS)
        statuses = [settled(service, feed) for feed in feeds]
        *sizes_mb, add_up = np.transpose(rows)

        for feed, status in zip(feeds, statuses, strict=True):
            counts = ", ".join(str(status[key]) for key in ("received", "processed", "dropped", "failed"))
            table.add(
                f"{feed.sensor}: received, processed, dropped, failed",
                counts,
                f"the {feed.sent} sent, adding up at every look",
                accounted(status) and add_up.all(),
            )
        failed, dropped = (sum(status[key] for status in statuses) for key in ("failed", "dropped"))
        held = 2 if cluster else 1  # frames that a worker has at once
        table.add("Frames failed", f"{failed} to {faults} faults", f"{held} a fault", failed <= held * faults)
        table.add("Frames dropped, as when one worker cannot carry both sensors", dropped)
        refused = service.metric("gnomp_radar_refusals_total", reason="bad_message")
        table.add("Garbage refused", f"{refused:.0f} of {len(rows)}", "all", refused == len(rows))
        for name, sizes in zip(watched, sizes_mb, strict=True):
            _, early, _, late = map(np.median, np.array_split(sizes, 4))
            found = f"{early:.0f}, {late:.0f} MB"
            table.add(f"Memory of {name}: second quarter, last", found, "within 5%", late < 1.05 * early)

        unrecorded = service.metric("gnomp_radar_unrecorded_total")
        children, asked = process.children(), time.monotonic()
        clean = service.stop() == 0 and not any(child.is_running() for child in children)
        stop_s = time.monotonic() - asked
        table.add("SIGTERM", f"{stop_s:.2f} s", "5 s, no process left", clean and stop_s < 5)
        judge_recording(table, recordings, feeds, unrecorded)
        judge_history(table, state)
        processed = sum(status["processed"] for status in statuses)
        judge_outputs(table, state, state / "bag", hook, subscriber, processed)
        table.add("Lines logged", len(service.log.splitlines()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--rate-hz", type=float, default=25)
    parser.add_argument("--cluster", action="store_true")
    main(**vars(parser.parse_args()))
