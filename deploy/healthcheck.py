"""The image's health check, which has no curl: exits 0 if the gateway's /healthz answers 200."""

import os
import sys
from http.client import HTTPConnection, HTTPException

LOOPBACK_FOR = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "[::]": "[::1]"}

host, _, port = os.environ.get("GATEWAY_WEB__LISTEN", "").strip().rpartition(":")
if not port:
    sys.exit("Set GATEWAY_WEB__LISTEN, such as to 127.0.0.1:8080.")
address = f"{LOOPBACK_FOR.get(host, host)}:{port}"
try:
    connection = HTTPConnection(address, timeout=5)
    connection.request("GET", "/healthz")
    status = connection.getresponse().status
except (OSError, HTTPException) as error:
    sys.exit(f"No answer from {address}: {error}")
if status != 200:
    sys.exit(f"/healthz answered {status}.")
