"""A payoffd of the tests' own, and a page of headless Chromium for each test."""

import json
import math
import os
import re
import shutil
import subprocess
import tempfile
import time
import unittest
import urllib.request
from collections.abc import Callable
from pathlib import Path
from statistics import NormalDist

from playwright.sync_api import Dialog, expect, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("PAYOFFD_BINARY", ROOT / "target/debug/payoffd")
PATIENCE_SECONDS = 20
CALL_VIEW = "price?instrument=european-call&market=flat&tenv.U=ACME&tenv.T=365&tenv.K=100"
HISTORY_UPLOAD = "Upload a price history"
HOSTILE = "<img src=x onerror=alert(1)><script>alert(2)</script>"
# Chromium logs every refusal. Those of a user's mistakes are the page working as it should.
EXPECTED_REFUSAL = re.compile(r"Failed to load resource: .* status of 4(00|01|04|12|22)")


def market(spot=100):
    return {"currency": "USD", "rate": 0.03, "underlyings": {"ACME": {"spot": spot, "vol": 0.2}}}


def black_scholes(spot=100, strike=100, days=365, rate=0.03, vol=0.2):
    """A call's price and delta."""
    deviation = vol * math.sqrt(days / 365)
    discounted = strike * math.exp(-rate * days / 365)
    d1 = math.log(spot / discounted) / deviation + deviation / 2
    cdf = NormalDist().cdf
    return spot * cdf(d1) - discounted * cdf(d1 - deviation), cdf(d1)


def number(text):
    """The first number in a text of the page."""
    return float(re.search(r"−?[\d,]+(\.\d+)?(e-\d+)?", text)[0].replace(",", "").replace("−", "-"))


class PageTest(unittest.TestCase):
    """Fails any test in which the page throws, logs an error, breaks its policy or asks another host."""

    @classmethod
    def setUpClass(cls):
        cls.url = cls.start_server()
        cls.call("PUT", "markets/flat", market())
        playwright = cls.enterClassContext(sync_playwright())
        cls.browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        cls.addClassCleanup(cls.browser.close)
        expect.set_options(timeout=PATIENCE_SECONDS * 1000)

    @classmethod
    def start_server(cls, *flags):
        scratch = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        log = scratch / "log"
        command = [BINARY, "serve", "--listen", "127.0.0.1:0", "--backend", "cpu"]
        command += ["--database", f"sqlite://{scratch}/db", *flags]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PAYOFFD_")}
        with log.open("w") as sink:
            server = subprocess.Popen(command, stderr=sink, env={**environment, "RUST_LOG": "warn,payoffd=info"})
        cls.addClassCleanup(server.wait)
        cls.addClassCleanup(server.kill)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while server.poll() is None and time.monotonic() < deadline:
            if listening := re.search(r"listening on (http://[\d.:]+)", log.read_text()):
                return listening[1]
            time.sleep(0.05)
        raise AssertionError(f"the server did not start: {log.read_text()}")

    @classmethod
    def call(cls, method, path, body=None):
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(f"{cls.url}/{path}", data, {"Content-Type": "application/json"}, method=method)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=PATIENCE_SECONDS) as reply:
            return json.load(reply)

    def setUp(self):
        self.faults = []
        self.page = self.new_page()

    def tearDown(self):
        self.assertEqual(self.faults, [])

    def new_page(self):
        """A page that shares no storage with any other."""
        page = self.browser.new_page(viewport={"width": 1440, "height": 900})
        self.addCleanup(page.close)
        page.set_default_timeout(PATIENCE_SECONDS * 1000)
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("console", self.note_message)
        page.on("request", self.note_request)
        return page

    def note_message(self, message):
        if message.type in ("error", "warning") and not EXPECTED_REFUSAL.match(message.text):
            self.faults.append(message.text)

    def note_request(self, request):
        if not request.url.startswith(f"{self.url}/"):
            self.faults.append(f"a request to {request.url}")

    def open(self, fragment):
        return self.page.goto(f"{self.url}/#{fragment}")

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def within(self, card):
        return self.card(card) if card else self.page

    def field(self, label, card=None):
        return self.within(card).get_by_label(label, exact=True)

    def press(self, name, card=None):
        self.within(card).get_by_role("button", name=name, exact=True).click()

    def value(self):
        """The price or the total, once there is one."""
        return number(self.field("Value").inner_text())

    def upload(self, text, card=None):
        file = {"name": "upload.csv", "mimeType": "text/csv", "buffer": text.encode()}
        self.field("File", card).set_input_files(file)
        self.press("Upload", card)

    def answer(self, is_yes: bool, meanwhile: Callable[[], object] = lambda: None) -> list[str]:
        """Answers the page's next question, which the list then holds."""
        asked = []

        def reply(dialog: Dialog) -> None:
            asked.append(dialog.message)
            meanwhile()
            if is_yes:
                dialog.accept()
            else:
                dialog.dismiss()

        self.page.once("dialog", reply)
        return asked
