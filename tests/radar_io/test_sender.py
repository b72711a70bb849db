import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import zmq
import zmq.auth
from zmq.auth.thread import ThreadAuthenticator

from radar_io import sender as sender_module
from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.profile import REFERENCE
from radar_io.sender import Sender
from radar_io.wire import decode
from testbed.devices import noise, wait_until
from testbed.listener import Listener

SAMPLES = noise(REFERENCE, 1)[0]


def frame(number):
    return Frame(REFERENCE, SAMPLES, number)


@pytest.fixture
def short_timeouts(monkeypatch):
    monkeypatch.setattr(sender_module, "PATIENCE_S", 0.05)


@pytest.fixture
def vacant(tmp_path_factory):
    """An address at which nobody listens yet."""
    return f"ipc://{tmp_path_factory.mktemp('s')}/in"


def test_a_lossless_sender_delivers_its_last_frames_to_a_slow_reader(short_timeouts, caplog):
    def send_all():
        with Sender(listener.address, lossless=True) as sender:
            for number in range(60):  # 30 MB: more than the system buffers
                sender.send(frame(number))

    with Listener({zmq.RCVHWM: 1}) as listener, ThreadPoolExecutor(1) as thread:
        sending = thread.submit(send_all)
        wait_until(lambda: "Nobody takes frames" in caplog.text)
        first = listener.take(50)
        threading.Event().wait(0.2)  # several times its patience, while it is closing
        frames = first + listener.take(10)
        sending.result()
    assert [each.number for each in frames] == list(range(60))
    np.testing.assert_array_equal(frames[-1].data, SAMPLES)


def test_with_nobody_there_frames_are_dropped_with_one_warning_and_none_is_kept(
    short_timeouts, vacant, caplog
):
    with Sender(vacant) as sender:
        assert [sender.send(frame(number)) for number in range(3)] == [False] * 3
        assert (sender.sent, sender.dropped) == (0, 3)
        with Listener(address=vacant) as listener:
            wait_until(lambda: sender.send(frame(7)))
            assert listener.take(1)[0].number == 7
    assert caplog.text.count(f"Nobody takes frames at {vacant}") == 1


def test_it_reconnects_to_a_restarted_service(short_timeouts, vacant):
    with Sender(vacant) as sender:
        for number in range(2):
            with Listener(address=vacant) as listener:
                wait_until(lambda: sender.send(frame(number)) and listener.socket.poll(50))  # noqa: B023
                assert decode(listener.socket.recv_multipart()).number == number


def test_curve_needs_the_right_server_key(short_timeouts, tmp_path):
    public, secret = zmq.auth.create_certificates(tmp_path, "service")
    other_public, other_secret = zmq.auth.create_certificates(tmp_path, "other")
    options = {zmq.CURVE_SERVER: 1, zmq.CURVE_SECRETKEY: zmq.auth.load_certificate(secret)[1]}
    with Listener(options) as listener:
        for keys in ({}, {"server_key": other_public}):
            with Sender(listener.address, **keys) as sender:
                assert not sender.send(frame(0))
        Path(public).write_text(Path(public).read_text(), encoding="utf-16", newline="\r\n")  # by Notepad
        for keys in ({}, {"client_key": other_secret}):
            with Sender(listener.address, server_key=public, lossless=True, **keys) as sender:
                sender.send(frame(1))
            assert listener.take(1)[0].number == 1


@pytest.mark.parametrize("transport", ["ipc", "tcp"])
@pytest.mark.parametrize("refusal", ["unknown key", "no encryption"])
def test_a_refused_sender_gets_in_once_it_is_admitted(
    short_timeouts, tmp_path, vacant, caplog, transport, refusal
):
    public, secret = zmq.auth.create_certificates(tmp_path, "service")
    (admitted := tmp_path / "clients").mkdir()
    sensor_public, sensor_secret = zmq.auth.create_certificates(tmp_path, "sensor")

    @contextlib.contextmanager
    def service(address, encrypted):
        with zmq.Context() as context, context.socket(zmq.PULL) as socket:
            (guard := ThreadAuthenticator(context)).start()
            guard.configure_curve(location=admitted)
            if encrypted:
                socket.curve_server, socket.curve_secretkey = True, zmq.auth.load_certificate(secret)[1]
            socket.bind(address)
            try:
                yield socket
            finally:
                guard.stop()

    with service(vacant if transport == "ipc" else "tcp://127.0.0.1:*", refusal == "unknown key") as socket:
        address = socket.last_endpoint.decode()
        sender = Sender(address, server_key=public, client_key=sensor_secret)
        assert [sender.send(frame(0)) for _ in range(4)] == [False] * 4
    Path(sensor_public).rename(admitted / "sensor.key")
    with service(address, encrypted=True) as socket, sender:
        wait_until(lambda: sender.send(frame(1)) and socket.poll(200))
        assert decode(socket.recv_multipart()).number == 1
    if refusal == "unknown key":
        assert caplog.text.count("refuses this sender's key") == 1


def test_unusable_keys_and_addresses_are_refused(tmp_path, vacant):
    public, _ = zmq.auth.create_certificates(tmp_path, "service")
    (tmp_path / "notes").write_text('public-key = "short"\n')
    with pytest.raises(InputError, match="no secret key"):
        Sender(vacant, server_key=public, client_key=public)
    with pytest.raises(InputError, match="not a CURVE certificate"):
        Sender(vacant, server_key=tmp_path / "notes")
    with pytest.raises(InputError, match="`server_key`"):
        Sender(vacant, client_key=public)
    with pytest.raises(InputError, match="such as tcp://"):
        Sender("5555")
