import os
import signal

import psutil
import pytest

from gnomp_radar.settings import Settings
from radar_io.errors import InputError
from service.runtime.workers import LocalPool, WorkerLost
from testbed.running import wait_for
from tests.service import quick


@pytest.fixture(scope="module")
def pool():
    with LocalPool(1, quick.prepare, timeout_s=60) as pool:
        yield pool


def test_a_call_that_raises_costs_no_worker(pool):
    worker = pool.submit(os.getpid).result()

    with pytest.raises(RuntimeError, match="ZeroDivisionError: as the frame asked"):
        pool.submit(quick.measure, quick.frame(do=quick.RAISE), Settings()).result()

    assert pool.submit(os.getpid).result() == worker


def test_a_worker_that_dies_costs_only_its_own_call(pool):
    fatal, later = (
        pool.submit(quick.measure, quick.frame(7, do=do), Settings()) for do in (quick.DIE, quick.WORK)
    )

    assert isinstance(fatal.exception(), WorkerLost)
    assert later.result().frame == 7


def test_an_idle_worker_that_is_killed_is_replaced_unasked(pool):
    worker = pool.submit(os.getpid).result()

    os.kill(worker, signal.SIGKILL)
    wait_for(lambda: not psutil.pid_exists(worker))

    assert pool.submit(os.getpid).result() != worker


def test_a_worker_has_one_numerical_thread_and_may_print(pool):
    pool.submit(print, "stray", flush=True).result()

    assert pool.submit(os.getenv, "OPENBLAS_NUM_THREADS").result() == "1"


def test_a_worker_that_hangs_is_ended_and_replaced():
    with LocalPool(1, quick.prepare, timeout_s=1) as pool:
        worker = pool.submit(os.getpid).result()
        os.kill(worker, signal.SIGSTOP)

        with pytest.raises(WorkerLost, match="no answer"):
            pool.submit(len, bytes(2**22)).result()  # too large for the pipe, so even the writing hangs

        assert pool.submit(os.getpid).result() != worker
        assert not psutil.pid_exists(worker)


def test_a_pool_is_ready_once_every_worker_is_prepared(tmp_path, monkeypatch):
    monkeypatch.setenv("QUICK_GO", str(tmp_path / "go"))

    with LocalPool(3, quick.prepare, timeout_s=60) as pool:
        waiting = pool.submit(os.getpid)
        assert (pool.ready, waiting.done()) == (False, False)
        (tmp_path / "go").touch()
        wait_for(lambda: pool.ready)

        assert pool.slots == 3
        assert psutil.pid_exists(waiting.result())


def test_workers_that_cannot_start_give_one_error(monkeypatch):
    monkeypatch.setenv("QUICK_BROKEN", "1")

    with LocalPool(1, quick.prepare, timeout_s=60) as pool:
        wait_for(lambda: pool.failure)

        with pytest.raises(InputError, match="cannot start: no estimator here"):
            pool.check()
