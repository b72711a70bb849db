"""A receiver of webhooks, on loopback."""

import contextlib
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

NEVER, DRIPS = 0, 1  # in place of a status


class Receiver(ThreadingHTTPServer):
    """Answers with the given statuses, then with 204. Until `listen`, it refuses connections."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler, bind_and_activate=False)
        self.server_bind()
        self.url, self.statuses, self.requests = f"http://127.0.0.1:{self.server_port}", [], []
        self.retry_after, self.times = "soon", []

    def listen(self, *statuses):
        self.statuses = list(statuses)
        self.server_activate()
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def values(self, key):
        return [body[key] for *_, body in self.requests]


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append((self.path, self.headers, body))
        status = self.server.statuses.pop(0) if self.server.statuses else 204
        if status == NEVER:
            self.rfile.read()
        elif status == DRIPS:
            with contextlib.suppress(OSError):
                while True:
                    self.wfile.write(b"H")
                    time.sleep(0.1)
        else:
            self.server.times.append(time.monotonic())
            self.send_response(status)
            self.send_header("Retry-After", self.server.retry_after)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    def log_message(self, *_):
        pass
