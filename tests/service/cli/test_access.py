"""What may listen where, and who may send frames."""

import socket
import stat
from contextlib import ExitStack, closing

import pytest
import zmq
from typer.testing import CliRunner

from radar_io.errors import InputError
from radar_io.sender import Sender
from service.cli import app
from service.cli._service_flags import ServiceFlags, check_exposure
from service.runtime.network.addresses import Address
from service.runtime.network.sockets import Sockets, bind
from testbed.running import Service, wait_for
from tests.service import quick

EVERYWHERE = "tcp://*:5555"


def check(ingest="tcp://localhost:5555", token=False, keys=False, **flags):
    """The decision alone: no socket is opened."""
    flags = ServiceFlags(**flags)
    check_exposure(flags, Address.parse(flags.http, "http"), ingest, has_token=token, has_keys=keys)


@pytest.mark.parametrize(
    "case",
    [
        {"http": "0.0.0.0:8000"},
        {"http": "[::]:8000", "keys": True},
        {"ingest": EVERYWHERE},
        {"publish": EVERYWHERE, "token": True},
    ],
)
def test_listening_unguarded_beyond_loopback_takes_a_flag(case, caplog):
    with pytest.raises(InputError, match="--insecure"):
        check(**case)

    check(**case, insecure=True)
    assert "lets anyone" in caplog.text


def test_loopback_or_a_guard_takes_no_flag_and_gives_no_warning(caplog):
    check()
    check("ipc://radar", http="[::1]:8000")
    check(EVERYWHERE, http="0.0.0.0:8000", publish=EVERYWHERE, token=True, keys=True)

    assert not caplog.records


@pytest.mark.parametrize("text", ["8000", ":8000", "127.0.0.1", "127.0.0.1:70000", "udp://127.0.0.1:1"])
def test_what_is_not_an_address_is_refused(text):
    with pytest.raises(InputError, match="Write it as"):
        Address.parse(text, "tcp")


def make_keys(directory, *flags):
    made = CliRunner().invoke(app, ["keys", str(directory), *flags])
    assert made.exit_code == 0
    return made.output


def test_secret_keys_are_private_unprinted_and_never_replaced(tmp_path):
    printed = make_keys(tmp_path)
    before = {path: path.read_text() for path in tmp_path.rglob("*.key_secret")}
    make_keys(tmp_path, "--client", "sensor", "--client", "yard")

    assert len(before) == 2
    for path, text in before.items():
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        assert path.read_text() == text
        assert zmq.auth.load_certificate(path)[1].decode() not in printed


def test_with_keys_only_known_clients_get_through(tmp_path):
    make_keys(tmp_path, "--client", "revoked")
    server, clients = tmp_path / "service.key", tmp_path / "clients"
    with Service("serve", "--keys", tmp_path, command=quick.COMMAND) as service:
        make_keys(tmp_path, "--client", "added")
        (clients / "revoked.key").unlink()
        (clients / "added.key").write_text((clients / "added.key").read_text(), "utf-16", newline="\r\n")

        def refusals():
            return service.metric("gnomp_radar_refusals_total", reason="handshake")

        for keys in ({}, {"server_key": server, "client_key": clients / "revoked.key_secret"}):
            before = refusals()
            with Sender(service.ingest, **keys) as sender:
                sender.send(quick.frame(0, "stranger"))
                wait_for(lambda before=before: refusals() > before)
        quick.play(
            service, [quick.frame(0, "known")], server_key=server, client_key=clients / "added.key_secret"
        )

        assert [status["name"] for status in service.get("/v1/sensors")] == ["known"]
        assert zmq.auth.load_certificate(tmp_path / "service.key_secret")[1].decode() not in service.log


def test_deleting_a_key_shuts_out_a_connected_sender_and_subscriber_and_nobody_else(tmp_path):
    make_keys(tmp_path, "--client", "kept", "--client", "gone")
    flags = ("--keys", tmp_path, "--publish", "tcp://127.0.0.1:0")
    with ExitStack() as stack:
        service = stack.enter_context(Service("serve", *flags, command=quick.COMMAND))
        context, senders, subscribers = stack.enter_context(zmq.Context()), {}, {}
        for name in ("kept", "gone"):
            server, client = tmp_path / "service.key", tmp_path / "clients" / f"{name}.key_secret"
            senders[name] = stack.enter_context(Sender(service.ingest, server_key=server, client_key=client))
            subscribers[name] = subscriber = stack.enter_context(context.socket(zmq.SUB))
            subscriber.curve_publickey, subscriber.curve_secretkey = zmq.auth.load_certificate(client)
            subscriber.curve_serverkey, subscriber.linger = zmq.auth.load_certificate(server)[0], 0
            subscriber.connect(service.logged(r"Publishing results at (\S+)")[1])

        def reaches(name, sensor):
            subscribers[name].subscribe(sensor)
            for sender in senders:
                senders[sender].send(quick.frame(0, sensor if sender == "kept" else f"revoked {sensor}"))
            while subscribers[name].poll(50):
                if subscribers[name].recv_multipart()[0] == sensor.encode():
                    return True
            return False

        wait_for(lambda: reaches("kept", "before") and reaches("gone", "before"))
        service.sensor("revoked before")
        subscribers["gone"].subscribe("after")
        (tmp_path / "clients" / "gone.key").unlink()
        service.logged("shut out")
        wait_for(lambda: reaches("kept", "after"))

        assert not reaches("gone", "after")
        assert service.metric("gnomp_radar_refusals_total", reason="deleted_key")
        assert "revoked after" not in [status["name"] for status in service.get("/v1/sensors")]


def test_an_ipc_address_is_taken_only_from_a_service_that_has_ended(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    (tmp_path / "notes").write_text("mine")
    with socket.socket(socket.AF_UNIX) as killed:
        killed.bind("radar")
    with closing(Sockets()) as sockets:
        first, second, sender = (sockets.open(kind, {}) for kind in (zmq.PULL, zmq.PULL, zmq.PUSH))
        bind(first, "ipc://radar", "--ingest")
        with pytest.raises(InputError, match="already in use"):
            bind(second, "ipc://radar", "--ingest")
        with pytest.raises(InputError, match="not a socket"):
            bind(second, "ipc://notes", "--ingest")
        sender.connect("ipc://radar")
        sender.send(b"frame")

        assert first.poll(60_000)
    assert (tmp_path / "notes").read_text() == "mine"
