"""A real Dask scheduler and worker processes, on loopback."""

import itertools
import os
import signal
import socket
import subprocess
import sys

import pytest

from gnomp_radar.settings import Settings
from radar_io.errors import InputError
from radar_io.simulator import Reflector, Scene, simulate
from service.runtime import offline
from service.runtime.offline import process_frames, process_recording
from testbed.running import ROOT, Service, wait_for
from tests.service import quick

distributed = pytest.importorskip("distributed")
from service.runtime.workers import cluster as module  # noqa: E402


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        yield cluster


def test_serve_runs_its_frames_on_the_cluster(cluster):
    with Service(
        "serve", "--cluster", cluster.scheduler_address, command=quick.COMMAND, workers=None
    ) as service:
        quick.play(service, map(quick.frame, range(3)))

        assert service.get("/v1/ranges")["ranges"][0]["range_m"] == 3.08
        assert service.metric("gnomp_radar_worker_slots") == 2 * module.CALLS_PER_THREAD
        assert len(service.get("/v1/heatmap")["power_db"]) == 8
        assert service.stop() == 0


def test_no_frame_is_lost_when_a_dask_worker_dies_and_few_are_held(cluster):
    frames, seen, held = (quick.frame(number, takes_ms=10) for number in range(80)), [], []

    with module.ClusterPool(cluster.scheduler_address, quick.prepare) as pool:
        for result in process_frames(frames, Settings(), pool, quick.measure):
            seen.append(result.measurement.frame)
            held.append(len(cluster.scheduler.tasks))
            if len(seen) == 10:
                os.kill(cluster.workers[0].pid, signal.SIGKILL)

    assert seen == list(range(80))
    assert max(held) < 30


def test_a_cluster_gives_the_same_results_as_local_workers(cluster):
    walker = Reflector(x_m=0.5, y_m=4, amplitude=30, vy_mps=1)
    frames = list(simulate(Scene(profile=quick.SMALL.replace(loops=32), targets=(walker,), frames=10)))

    local, remote = (
        [result.as_dict(lines=True) for result in process_recording(frames, Settings(bits=2), **where)]
        for where in ({"workers": 1}, {"cluster": cluster.scheduler_address})
    )

    assert remote == local
    assert local[-1]["targets"]


def test_a_scheduler_that_restarts_is_used_again():
    def start(port):
        return distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            scheduler_port=port,
            dashboard_address="127.0.0.1:0",
        )

    first = start(0)
    port = first.scheduler.port
    with first, module.ClusterPool(first.scheduler_address, quick.prepare) as pool:
        wait_for(lambda: pool.ready)
        first.close()
        wait_for(lambda: not pool.ready)
        with start(port):
            wait_for(lambda: pool.ready)

            assert pool.submit(abs, -3).result() == 3


def test_a_scheduler_that_is_not_there_gives_one_error(monkeypatch):
    monkeypatch.setattr(module, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with module.ClusterPool(f"tcp://127.0.0.1:{closed.getsockname()[1]}", quick.prepare) as pool:
            wait_for(lambda: pool.failure)

            with pytest.raises(InputError, match="Is its scheduler running"):
                pool.check()


def test_the_scheduler_keeps_no_record_for_each_frame(cluster, monkeypatch):
    monkeypatch.setattr(module, "TRIM_S", 0)
    spans = cluster.scheduler.extensions["spans"].spans.values()

    def groups():
        return sum(len(span.groups) for span in spans)

    with module.ClusterPool(cluster.scheduler_address, quick.prepare) as pool:
        wait_for(lambda: pool.ready)
        before = groups()
        for number in range(5):
            assert pool.submit(abs, -number).result() == number
            wait_for(lambda: len(cluster.scheduler.tasks) <= 1)  # as between the frames of a slow sensor

        assert groups() - before <= 1
        assert wait_for(lambda: all(len(span.metadata["collections"]) == 1 for span in spans))
        connections = [pool._client.scheduler_comm, *cluster.scheduler.stream_comms.values()]
        assert not any(connection.recent_message_log for connection in connections)


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP])
def test_a_recording_ends_with_an_error_when_its_scheduler_dies_or_freezes(fate, monkeypatch):
    script = """
import distributed, sys
cluster = distributed.LocalCluster(
    n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address="127.0.0.1:0")
print(cluster.scheduler_address, flush=True)
sys.stdin.read()
"""
    monkeypatch.setattr(offline, "RECONNECT_S", 0.1)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, **pipes) as scheduler:
        try:
            with module.ClusterPool(scheduler.stdout.readline().strip(), quick.prepare) as pool:
                results = process_frames(map(quick.frame, itertools.count()), Settings(), pool, quick.measure)
                next(results)
                monkeypatch.setattr(module, "CONNECT_TIMEOUT_S", 1)
                scheduler.send_signal(fate)

                with pytest.raises(InputError, match="Is its scheduler running"):
                    list(results)
        finally:
            scheduler.kill()


def test_a_scheduler_that_cannot_be_trimmed_gets_one_warning(cluster, monkeypatch, caplog):
    trim, failures = module.trim_scheduler, []
    monkeypatch.setattr(module, "TRIM_S", 0)
    monkeypatch.setattr(
        module, "trim_scheduler", lambda *given: failures.append(trim(*given)) or failures[-1]
    )
    with module.ClusterPool(cluster.scheduler_address, quick.prepare):
        assert wait_for(lambda: failures)[0] is None
        monkeypatch.setattr(cluster.scheduler.extensions["spans"], "spans_search_by_name", None)
        wait_for(lambda: sum(map(bool, failures)) > 2)
        monkeypatch.undo()

    assert caplog.text.count("The Dask scheduler cannot be trimmed") == 1
