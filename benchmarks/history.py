"""Pages of /v1/events from a running service that has stored a million events.

    python -m benchmarks.history [--events 1000000]

The events are simulated: a month of people who each cross one zone of one of four sensors.
"""

import argparse
import random
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from benchmarks._load import MB, Verdicts
from gnomp_radar.results import Event, Result, Target
from service.runtime.history import History
from service.runtime.outputs.output import close_outputs
from testbed.running import Service

START, MONTH_S = 1.7e9, 29 * 86_400
GOAL_MS = 50
REPEATS = 21
VISIT = ("appear", "enter", "leave", "vanish")  # a second apart, and a metre


def visit(target, start, sensor, zone):
    for step, kind in enumerate(VISIT):
        event = Event(start + step, sensor, kind, target, zone if kind in ("enter", "leave") else None)
        targets = (
            [] if kind == "vanish" else [Target(target, 0.0, 1.0 + step, 0.0, 1.0, 1.0 + step, 1.0, 0.0)]
        )
        yield Result(SimpleNamespace(sensor=sensor, time=event.time), targets, {}, [event])


def fill(folder, events):
    """Through the service's own writer."""
    dice, history, visits = random.Random(0), History(folder, days=30), events // len(VISIT)
    history.start()
    for target in range(visits):
        sensor = dice.randrange(4)
        zone = f"zone{sensor}{dice.randrange(2)}"
        for result in visit(target, START + MONTH_S * target / visits, f"sensor{sensor}", zone):
            history.add_result(result)
        while history.waiting > (10 * History.batch if target < visits - 1 else 0):
            time.sleep(0.01)
    close_outputs([history])
    assert not history.dropped


def page_ms(service, route, query):
    def once():
        start = time.perf_counter()
        service.http.get(route, params=query).raise_for_status()
        return 1e3 * (time.perf_counter() - start)

    return np.median([once() for _ in range(REPEATS)])


def main(events):
    late = START + 0.9 * MONTH_S
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        fill(Path(folder), events)
        filling_s, size = time.process_time() - began, (Path(folder) / "history.sqlite").stat().st_size
        with Service("serve", "--state-dir", folder) as service, Verdicts() as table:
            queries = {
                "The first": {},
                "The newest": {"order": "newest"},
                "A late one, by cursor": {"cursor": service.get("/v1/events", since=late, limit=1)["next"]},
                "One sensor, since a time": {"sensor": "sensor1", "since": late},
                "One zone": {"zone": "zone10"},
                "A sensor and a zone that never meet": {"sensor": "sensor0", "zone": "zone10"},
            }
            for name, query in queries.items():
                found = page_ms(service, "/v1/events", query)
                count = len(service.get("/v1/events", **query)["events"])
                table.add(f"{name}: {count} events", f"{found:.1f} ms", f"{GOAL_MS} ms", found < GOAL_MS)
            table.add(
                "`/v1/history`, a late page", f"{page_ms(service, '/v1/history', {'since': late}):.1f} ms"
            )
            table.add("Storing an event with its share of a path", f"{1e6 * filling_s / events:.0f} µs")
            table.add(f"The file, with {events} events", f"{size / MB:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--events", type=int, default=1_000_000)
    main(**vars(parser.parse_args()))
