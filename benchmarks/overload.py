"""The service offered ten times what it can process, beside a calm second sensor.

    python -m benchmarks.overload [--seconds 30] [--workers 1]

The frames are simulated. One worker is the default because the flood's source needs a core too.
"""

import argparse
import time

import numpy as np

from benchmarks._load import Feed, Verdicts, accounted, memory_mb, reference_frames, settled
from testbed.running import Service

OVERLOAD = 10
CALM_SHARE = 0.2  # of capacity: well within the half that is its due
PROBE_S = 0.02


def capacity_hz(service, frames, workers):
    """What comes out while somewhat more goes in."""
    rate_hz = 100 * workers
    while True:
        with Feed(service.ingest, frames, rate_hz, f"trial at {rate_hz:.0f} Hz") as feed:
            time.sleep(3)
            status = service.sensor(feed.sensor)
        settled(service, feed)
        if status["dropped"] > 0.1 * status["received"]:
            return status["rate_hz"]
        rate_hz *= 1.5


def probe(service, seconds):
    """Rows of: seconds to answer /v1/targets, age of the frame served, memory, whether the counts add up."""
    end = time.monotonic() + seconds
    while (asked := time.monotonic()) < end:
        age_s = service.get("/v1/targets", sensor="flood")["age_s"]
        answer_s = time.monotonic() - asked
        adds_up = all(map(accounted, service.get("/v1/sensors")))
        yield answer_s, age_s, sum(memory_mb(service.process.pid)), adds_up
        time.sleep(PROBE_S)


def main(seconds, workers):
    frames = reference_frames()
    with Service(workers=workers) as service, Verdicts() as table:
        capacity = capacity_hz(service, frames, workers)
        with (
            Feed(service.ingest, frames, CALM_SHARE * capacity, "calm") as calm,
            Feed(service.ingest, frames, OVERLOAD * capacity, "flood") as flood,
        ):
            began = time.monotonic()
            service.sensor("flood", lambda status: status["processed"])
            answers_s, ages_s, sizes_mb, add_up = np.transpose(list(probe(service, seconds)))
            offered = flood.sent / (time.monotonic() - began) / capacity
        calm_status, flood_status = settled(service, calm), settled(service, flood)

        table.add("Capacity", f"{capacity:.0f} reference frames a second")
        table.add("Offered, over capacity", f"{offered:.1f} times", str(OVERLOAD), offered > 0.95 * OVERLOAD)
        answer_ms, age_ms = np.percentile([answers_s, ages_s], 99, axis=1) * 1e3
        table.add("`/v1/targets`, 99th percentile", f"{answer_ms:.1f} ms", "50 ms", answer_ms <= 50)
        table.add("Age of the frame served, 99th percentile", f"{age_ms:.0f} ms", "250 ms", age_ms <= 250)
        _, early, _, late = map(np.median, np.array_split(sizes_mb, 4))
        table.add(
            "Memory: second quarter, last", f"{early:.0f}, {late:.0f} MB", "within 5%", late < 1.05 * early
        )
        counts = ", ".join(str(flood_status[key]) for key in ("received", "processed", "dropped", "failed"))
        table.add(
            "Flood: received, processed, dropped, failed", counts, "adds up at every look", add_up.all()
        )
        share = calm_status["processed"] / calm.sent
        table.add("Frames of the calm sensor processed", f"{share:.1%}", "95%", share >= 0.95)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--workers", type=int, default=1)
    main(**vars(parser.parse_args()))
