"""Ten minutes of two simulated sensors, with workers killed and frozen, and garbage mixed in.

python -m benchmarks.soak [--seconds 600]
"""

import argparse
import contextlib
import itertools
import random
import signal
import time

import httpx
import numpy as np
import psutil
import zmq

from benchmarks._load import Feed, Verdicts, accounted, memory_mb, reference_frames, settled
from radar_io import wire
from tests.service.running import Service

RATE_HZ = 25
STEP_S = 0.1
FAULT_EVERY_S = 15  # longer than it takes to notice a hang and replace the worker
FAULTS = (signal.SIGKILL, signal.SIGKILL, signal.SIGSTOP)


def garbage(frame):
    """Messages that must each be refused."""
    dice, (name, header, body) = random.Random(0), wire.encode(frame)
    while True:
        yield [dice.randbytes(dice.randrange(2000)) for _ in range(dice.randint(1, 5))]
        yield [name, header, body[: dice.randrange(len(body))]]
        yield [name, header[: dice.randrange(len(header))], body]
        yield [dice.randbytes(8).hex().encode(), b"[" * 50_000, body]


def torment(service, frame, seconds):
    """The count of faults, and a row a step: the two memories, and whether the counts add up."""
    main, faults, rows = psutil.Process(service.process.pid), 0, []
    with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
        socket.connect(service.ingest)
        began = time.monotonic()
        for message, route in zip(garbage(frame), itertools.cycle(["targets", "lines", "heatmap", "result"])):
            if (elapsed := time.monotonic() - began) > seconds:
                return faults, rows
            socket.send_multipart(message)
            with contextlib.suppress(httpx.TimeoutException):  # a heat map may be with the frozen worker
                service.http.get(f"/v1/{route}", params={"sensor": "north"}, timeout=1)
            if elapsed > (faults + 0.5) * FAULT_EVERY_S:
                main.children()[0].send_signal(FAULTS[faults % len(FAULTS)])
                faults += 1
            rows.append((*memory_mb(main.pid), all(map(accounted, service.get("/v1/sensors")))))
            time.sleep(STEP_S)


def main(seconds):
    frames = reference_frames()
    with Service(workers=2) as service, Verdicts() as table:
        north, south = feeds = [Feed(service.ingest, frames, RATE_HZ, name) for name in ("north", "south")]
        with north, south:
            faults, rows = torment(service, frames[0], seconds)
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
        table.add("Frames failed", f"{failed} to {faults} faults", "one a fault", failed <= faults)
        table.add("Frames dropped, as when one worker cannot carry both sensors", dropped)
        refused = service.metric("gnomp_radar_refusals_total", reason="bad_message")
        table.add("Garbage refused", f"{refused:.0f} of {len(rows)}", "all", refused == len(rows))
        for name, sizes in zip(("the main process", "a worker"), sizes_mb, strict=True):
            _, early, _, late = map(np.median, np.array_split(sizes, 4))
            found = f"{early:.0f}, {late:.0f} MB"
            table.add(f"Memory of {name}: second quarter, last", found, "within 5%", late < 1.05 * early)

        workers, asked = psutil.Process(service.process.pid).children(), time.monotonic()
        clean = service.stop() == 0 and not any(worker.is_running() for worker in workers)
        stop_s = time.monotonic() - asked
        table.add("SIGTERM", f"{stop_s:.2f} s", "5 s, no process left", clean and stop_s < 5)
        table.add("Lines logged", len(service.log.splitlines()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seconds", type=float, default=600)
    main(**vars(parser.parse_args()))
