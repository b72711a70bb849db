"""Dask is made for jobs that end. These keep it from remembering every frame of a stream that does not."""

from __future__ import annotations

from typing import Any

import dask

# For debugging, each connection would keep its last 1000 messages, with the frames in them.
NO_MESSAGE_LOG = {"distributed.admin.low-level-log-length": 0}


def keep_no_messages() -> None:
    """On the connections that this process makes from now on."""
    dask.config.set(NO_MESSAGE_LOG)


def trim_scheduler(client: Any, timeout_s: float) -> str | None:
    """Call every few seconds. Only the scheduler's diagnostics lose anything. If it fails, it says why."""

    def trim(dask_scheduler: Any) -> None:  # nested, so that it travels by value
        from collections import deque

        from dask.utils import key_split

        dask.config.set(NO_MESSAGE_LOG)
        for connection in dask_scheduler.stream_comms.values():
            connection.recent_message_log = deque(maxlen=0)
        key_split.cache_clear()  # holds the names of 100 000 tasks
        for span in dask_scheduler.extensions["spans"].spans_search_by_name.get(("default",), []):
            del span.metadata["collections"][1:]  # gains an entry with every submission, for ever

    try:
        client.sync(lambda: client.run_on_scheduler(trim), callback_timeout=timeout_s)
    except Exception as error:  # another release of Dask may keep these elsewhere
        return repr(error)
    return None
