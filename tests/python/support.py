"""A market with known prices, a scripted HTTP server, and ways to watch processes."""

import json
import math
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from statistics import NormalDist

import psutil

ROOT = Path(__file__).resolve().parents[2]
RATE = 0.03
MARKET = {
    "currency": "USD",
    "as_of": "2027-03-01",
    "rate": RATE,
    "underlyings": {"A": {"spot": 100, "vol": 0.2}, "B": {"spot": 50, "vol": 0.3}},
    "correlations": [["A", "B", 0.5]],
}


def black_scholes(strike, days, spot=100, vol=0.2):
    """A call, by default on `A`."""
    years = days / 365
    deviation = vol * math.sqrt(years)
    d1 = (math.log(spot / strike) + RATE * years) / deviation + deviation / 2
    normal = NormalDist().cdf
    return spot * normal(d1) - strike * math.exp(-RATE * years) * normal(d1 - deviation)


def call(id, strike=100, days=90, label="A", **fields):
    return {"id": id, "instrument": "european-call", "tenv": {"U": label, "T": days, "K": strike}, **fields}


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def servers(parent=None):
    """The payoffd processes below one process, by default this one."""
    return [it for it in psutil.Process(parent).children(recursive=True) if is_alive(it) and it.name() == "payoffd"]


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Stub(ThreadingHTTPServer):
    """Answers with its `replies` in turn, and keeps the `requests`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.replies = []
        self.requests = []
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def reply(self, status, body, **headers):
        text = body if isinstance(body, str) else json.dumps(body)
        self.replies.append((status, text.encode(), {name.replace("_", "-"): it for name, it in headers.items()}))

    def refuse(self, status, code, **headers):
        problem = {"status": status, "code": code, "detail": "refused"}
        self.reply(status, problem, Content_Type="application/problem+json", **headers)

    def __exit__(self, *exception):
        self.shutdown()
        super().__exit__(*exception)


class Handler(BaseHTTPRequestHandler):
    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append({"method": self.command, "path": self.path, "body": body, "headers": self.headers})
        status, text, headers = self.server.replies.pop(0)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(text)

    do_GET = do_PUT = do_POST = do_DELETE = answer

    def log_message(self, *message):
        pass
