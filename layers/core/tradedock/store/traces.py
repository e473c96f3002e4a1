"""Annotates the invocation's X-Ray trace.

That takes one UDP datagram to Lambda's X-Ray daemon. The X-Ray SDK is not used, because importing it would
slow every cold start.
"""

import json
import os
import socket
import time
from collections.abc import Mapping
from contextlib import suppress

_HEADER = json.dumps({"format": "json", "version": 1})


def annotate(environment: Mapping[str, str], **annotations: str) -> None:
    """Adds a subsegment that a trace can be found by. Does nothing unless the invocation is sampled."""
    header = environment.get("_X_AMZN_TRACE_ID", "")
    pairs = (part.partition("=") for part in header.split(";"))
    trace = {name: value for name, _, value in pairs}
    host, _, port = environment.get("AWS_XRAY_DAEMON_ADDRESS", "").rpartition(":")
    if trace.get("Sampled") != "1" or not trace.keys() >= {"Root", "Parent"} or not port.isdecimal():
        return
    now = time.time()
    subsegment = {
        "type": "subsegment",
        "name": "submission",
        "id": os.urandom(8).hex(),
        "trace_id": trace["Root"],
        "parent_id": trace["Parent"],
        "start_time": now,
        "end_time": now,
        "annotations": annotations,
    }
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as daemon:
        daemon.sendto(f"{_HEADER}\n{json.dumps(subsegment)}".encode(), (host, int(port)))
