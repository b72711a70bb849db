"""What `serve` and `demo` share: the life of the service from start to signal."""

import gc
import logging
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from radar_io.profile import Profile
from service.cli._service_flags import ServiceFlags, check_exposure, host_names
from service.cli.options import TOKEN_VARIABLE, SettingsFlags
from service.runtime.logs import log_for_service
from service.runtime.network.addresses import Address

log = logging.getLogger(__name__)

TICK_S = 0.05
SWITCH_S = 0.001  # Python's 5 ms would let one busy thread delay each step of a frame by as much


def run_service(
    flags: ServiceFlags,
    settings: SettingsFlags,
    ingest: str,
    *,
    profile: Profile | None = None,
    keys: Path | None = None,
    on_ready: Callable[[str, ExitStack], None] | None = None,
) -> None:
    """Run until SIGINT or SIGTERM. `on_ready` gets the ingest address, and the stack that undoes things."""
    from service.runtime.state import locked
    from service.runtime.workers import open_pool

    log_for_service(flags.log_format.value)
    token = os.environ.pop(TOKEN_VARIABLE, "").strip() or None  # the workers have no need of it
    http = Address.parse(flags.http, "http")
    check_exposure(flags, http, ingest, has_token=token is not None, has_keys=keys is not None)
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    sys.setswitchinterval(SWITCH_S)

    with ExitStack() as stack:
        if flags.state_dir is not None:
            stack.enter_context(locked(flags.state_dir))
        store = settings.store(flags.state_dir)
        pool = stack.enter_context(open_pool(flags.workers, flags.cluster, flags.frame_timeout_s))
        # Imported only now: the workers get ready meanwhile.
        from service.api.app import create_app
        from service.api.guard import Access
        from service.api.server import HttpServer
        from service.api.stream import Streams
        from service.cli._outputs import open_outputs
        from service.runtime import jobs
        from service.runtime._sensor_log import SensorLog
        from service.runtime.history import History
        from service.runtime.ingest import Ingest
        from service.runtime.metrics import Metrics
        from service.runtime.network.keys import Keys
        from service.runtime.network.sockets import Sockets
        from service.runtime.outputs.output import close_outputs
        from service.runtime.outputs.publisher import Publisher
        from service.runtime.pipeline import Pipeline

        pipeline = Pipeline(pool, jobs.measure, store, flags.frame_timeout_s)
        metrics, streams = Metrics(pipeline), Streams(pipeline)
        history = History(flags.state_dir, flags.history_days)
        pipeline.follow_targets(history.add_result)
        pipeline.listeners.append(SensorLog().add_result)
        access = Access(token, host_names(flags, http))
        app = create_app(pipeline, metrics, streams, history.database, access, lambda: receiver.address)
        server = HttpServer(app, http)
        stack.callback(server.close)
        stack.callback(streams.close)
        sockets = Sockets(None if keys is None else Keys(keys))
        stack.callback(sockets.close)
        receiver = Ingest(sockets, ingest, profile, pipeline, metrics)
        if flags.publish is not None:
            publisher = Publisher(sockets, flags.publish)
            pipeline.listeners.append(publisher.publish)
            log.info("Publishing results at %s", publisher.address)
        outputs = metrics.outputs = [history]
        stack.callback(close_outputs, outputs)
        outputs.extend(open_outputs(flags, receiver, pipeline))
        stack.callback(pipeline.close)
        extras = stack.enter_context(ExitStack())
        stack.callback(receiver.close)
        gc.freeze()  # a full collection would walk all that was imported, and hold up a frame
        for output in outputs:
            output.start()
        server.start()
        receiver.start()
        log.info("Listening at %s, and for frames at %s", server.url, receiver.address)

        announced = False
        while not signals:
            pool.check()
            pipeline.tick()
            sockets.review_keys()
            if pool.ready and not announced:
                announced = True
                if on_ready is not None:
                    on_ready(receiver.address, extras)
                log.info("Ready. Open %s in a browser; Ctrl-C stops.", server.url)
            time.sleep(TICK_S)
    log.info("Stopped.")
