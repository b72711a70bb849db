"""The service's end of the link, without the service."""

import zmq

from radar_io.wire import decode
from testbed.devices import DEADLINE_S


class Listener:
    def __init__(self, options=None, address="tcp://127.0.0.1:*"):
        self._context = zmq.Context()
        self.socket = self._context.socket(zmq.PULL)
        for option, value in ({zmq.RCVTIMEO: DEADLINE_S * 1000} | (options or {})).items():
            self.socket.set(option, value)
        self.socket.bind(address)
        self.address = self.socket.last_endpoint.decode()

    def take(self, count):
        return [decode(self.socket.recv_multipart()) for _ in range(count)]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._context.destroy(linger=0)
