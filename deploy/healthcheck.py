"""The image's health check: exits with 0 if the service at GNOMP_RADAR_HTTP is ready for frames."""

import os
import sys
from http.client import HTTPConnection, HTTPException  # not urllib, which would go through HTTP_PROXY

TIMEOUT_S = 4  # within the time that the Dockerfile allows
LOOPBACK = {"*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "[::]": "[::1]"}

host, _, port = os.environ["GNOMP_RADAR_HTTP"].removeprefix("http://").removesuffix("/").rpartition(":")
address = f"{LOOPBACK.get(host, host)}:{port}"
try:
    connection = HTTPConnection(address, timeout=TIMEOUT_S)
    connection.request("GET", "/readyz")
    response = connection.getresponse()
    print(response.read().decode())
except (OSError, HTTPException) as error:
    sys.exit(f"No answer at {address}: {error}")
sys.exit(response.status != 200)
