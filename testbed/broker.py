"""A real mosquitto on loopback, and a subscriber that notes what it hears."""

import getpass
import os
import shutil
import socket
import subprocess

import pytest

from testbed.running import PATIENCE_S, wait_for

paho = pytest.importorskip("paho.mqtt.client")


def program(name):
    path = shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if path is None and os.environ.get("REQUIRE_BROKER"):
        pytest.fail(f"{name} is not installed")
    return path or pytest.skip(f"{name} is not installed")


class Broker:
    """It keeps nothing over a restart."""

    def __init__(self, folder, *lines):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url, self._config = f"mqtt://127.0.0.1:{self.port}", folder / "mosquitto.conf"
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", *lines]
        self._config.write_text("\n".join(lines) + "\n")

    def start(self):
        def listens():
            assert self.process.poll() is None, "mosquitto has ended"
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        self.process = subprocess.Popen([program("mosquitto"), "-c", self._config])
        wait_for(listens)
        return self

    def stop(self):
        self.process.kill()
        self.process.wait(PATIENCE_S)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class Subscriber:
    def __init__(self, broker):
        self.messages, subscribed = [], []
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("#", qos=1)
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.on_message = lambda _client, _data, message: self.messages.append(message)
        client.connect("127.0.0.1", broker.port)
        client.loop_start()
        wait_for(lambda: subscribed)

    def heard(self, topic):
        return [message.payload.decode() for message in self.messages if message.topic == topic]

    def until(self, topic, last):
        wait_for(lambda: self.heard(topic)[-1:] == [last], describe=lambda: self.heard(topic))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
