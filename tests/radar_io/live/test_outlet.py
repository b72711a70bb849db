import subprocess
import sys
import threading

import pytest

from radar_io.frame import Frame
from radar_io.live.outlet import Outlet
from radar_io.profile import REFERENCE
from testbed.devices import wait_until


def frame(number):
    return Frame(REFERENCE, None, number)


def test_behind_a_stalled_consumer_the_newest_frames_win():
    taken, release = [], threading.Event()
    outlet = Outlet(lambda each: (taken.append(each.number), release.wait()), 3 * REFERENCE.frame_bytes)
    outlet.put(frame(0))
    wait_until(lambda: taken)
    for number in range(1, 10):
        outlet.put(frame(number))
    release.set()
    outlet.close()
    assert (taken, outlet.dropped) == ([0, 7, 8, 9], 6)


def test_frames_that_waited_too_long_are_dropped():
    taken = []
    outlet = Outlet(taken.append, 2**30, max_wait_s=-1)
    outlet.put(frame(0))
    outlet.close()
    assert (taken, outlet.dropped) == ([], 1)


def test_a_consumers_error_is_not_swallowed():
    outlet = Outlet(lambda each: 1 / each.number, 2**30)
    outlet.put(frame(0))
    with pytest.raises(ZeroDivisionError):
        outlet.close()


def test_an_outlet_that_a_signal_left_unclosed_does_not_keep_the_process_alive():
    script = "from radar_io.live.outlet import Outlet; Outlet(print, 1)"
    assert subprocess.run([sys.executable, "-c", script], timeout=30, check=False).returncode == 0
