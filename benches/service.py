"""Starts a payoffd of its own on loopback, for the benchmarks."""

import http.client
import itertools
import json
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

Json = dict[str, Any]
ROOT = Path(__file__).resolve().parent.parent
BINARY = os.environ.get("PAYOFFD_BINARY", str(ROOT / "target/release/payoffd"))
# A request with a new seed cannot be answered from a cache.
SEEDS = itertools.count(1)
PAY = "transfer(you, me)"


class Service:
    def __init__(self, pid: int, port: int) -> None:
        self.pid = pid
        self.port = port
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=600)

    def send(self, method: str, path: str, body: Json | bytes | None = None) -> tuple[float, bytes]:
        """The seconds that a request takes, and its reply."""
        data = json.dumps(body).encode() if isinstance(body, dict) else body
        start = time.perf_counter()
        self.connection.request(method, path, data)
        reply = self.connection.getresponse()
        text = reply.read()
        seconds = time.perf_counter() - start
        if reply.status >= 300:
            raise RuntimeError(f"{method} {path} gave {reply.status}: {text[:400]!r}")
        return seconds, text

    def timed_call(self, method: str, path: str, body: Json | bytes | None = None) -> tuple[float, Json]:
        """The same, with the reply parsed after the clock has stopped."""
        seconds, text = self.send(method, path, body)
        return seconds, json.loads(text)

    def call(self, method: str, path: str, body: Json | bytes | None = None) -> Json:
        return self.timed_call(method, path, body)[1]

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024


@contextmanager
def serving(backend: str, **variables: str) -> Iterator[Service]:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        command = [BINARY, "serve", "--listen", "127.0.0.1:0", "--database", f"sqlite://{folder}/db"]
        # The one connection must outlast the pauses between its requests.
        command += ["--backend", backend, "--drain-seconds", "0", "--client-timeout-seconds", "3600"]
        with log.open("w") as output, subprocess.Popen(command, stderr=output, env=os.environ | variables) as process:
            try:
                while not (ports := re.findall(r"listening on http://\S+:(\d+)\s", log.read_text())):
                    if process.poll() is not None:
                        raise RuntimeError(log.read_text())
                    time.sleep(0.05)
                yield Service(process.pid, int(ports[0]))
            finally:
                process.terminate()
