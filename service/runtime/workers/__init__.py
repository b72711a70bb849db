"""Where frames are processed: in local processes, or on a Dask cluster."""

from __future__ import annotations

from radar_io.errors import InputError
from service.runtime import jobs
from service.runtime.workers.cores import usable_cores
from service.runtime.workers.local import LocalPool
from service.runtime.workers.pool import Pool, WorkerLost

__all__ = ["LocalPool", "Pool", "WorkerLost", "open_pool"]

MAX_DEFAULT_WORKERS = 8  # about as many as one main process can feed


def open_pool(workers: int | None, cluster: str | None, timeout_s: float) -> Pool:
    """Returns at once; the workers get ready meanwhile."""
    if cluster is None:
        return LocalPool(workers or min(usable_cores(), MAX_DEFAULT_WORKERS), jobs.prepare, timeout_s)
    try:
        from service.runtime.workers.cluster import ClusterPool
    except ImportError as error:
        raise InputError(f"--cluster needs Dask ({error}). Install gnomp-radar[cluster].") from None
    return ClusterPool(cluster, jobs.prepare)
