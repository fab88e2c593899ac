"""`/docs`: searching the routes and trying one, directly and behind a proxy."""

import http.client
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from harness import PATIENCE_SECONDS, PageTest
from playwright.sync_api import expect

PREFIX = "/risk/payoffd"
CALL = {"instrument": "european-call", "tenv": {"U": "AAPL", "T": 90, "K": 250}, "market": "demo"}


class Prefixed(BaseHTTPRequestHandler):
    """Passes on what is under `PREFIX`, without it, as a proxy does."""

    def forward(self):
        if not self.path.startswith(f"{PREFIX}/"):
            self.send_error(400)
            return
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        upstream = http.client.HTTPConnection(self.server.upstream, timeout=PATIENCE_SECONDS)
        upstream.request(self.command, self.path.removeprefix(PREFIX), body, dict(self.headers))
        reply = upstream.getresponse()
        self.send_response_only(reply.status)
        for name, value in reply.getheaders():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply.read())
        upstream.close()

    do_GET = do_POST = forward

    def log_message(self, *_):
        pass


class DocsTest(PageTest):
    def search(self, phrase):
        self.page.get_by_role("searchbox", name="Search").fill(phrase)

    def unfold(self, method, path):
        route = self.page.locator(f".opblock-{method}").filter(has=self.page.locator(f"[data-path='{path}']"))
        route.locator(".opblock-summary-control").click()
        return route

    def execute(self, route, status):
        """The JSON that the page shows for a reply that must have `status`."""
        route.get_by_role("button", name="Execute").click()
        reply = route.locator(".live-responses-table .response")
        expect(reply.locator(".response-col_status")).to_contain_text(str(status))
        return json.loads(reply.locator(".highlight-code pre").inner_text())

    def test_every_route_is_listed_and_found_by_its_path_its_words_or_its_fields(self):
        self.page.goto(f"{self.url}/docs")
        paths = self.page.locator(".opblock-summary-path")
        count = sum(len(methods) for methods in self.call("GET", "openapi.json")["paths"].values())
        expect(paths).to_have_count(count)
        for phrase, found in [
            ("get /surfaces/", ["/markets/{name}/surfaces/{label}"]),
            ("PROMETHEUS", ["/metrics"]),
            ("reduce tolerance", ["/advance"]),
            ("no-such-thing", []),
        ]:
            self.search(phrase)
            expect(paths).to_have_text(found)
        self.search("")
        expect(paths).to_have_count(count)

    def test_a_price_is_tried_from_its_example_and_from_a_url(self):
        self.page.goto(f"{self.url}/docs")
        expected = self.call("POST", "price", CALL)["price"]
        self.assertEqual(self.execute(self.unfold("post", "/price"), 200)["price"], expected)
        route = self.unfold("get", "/price")
        for name in ("instrument", "market"):
            route.get_by_placeholder(name, exact=True).fill(CALL[name])
        self.assertEqual(self.execute(route, 200)["price"], expected)

    def test_endless_events_are_described_but_not_tried(self):
        self.page.goto(f"{self.url}/docs")
        route = self.unfold("get", "/books/{name}/events")
        expect(route).to_contain_text("The book's name.")
        expect(route.get_by_role("button", name="Execute")).to_have_count(0)

    def test_behind_a_prefix_a_request_is_tried_with_a_key(self):
        expected = self.call("POST", "price", CALL)["price"]
        proxy = self.enterContext(ThreadingHTTPServer(("127.0.0.1", 0), Prefixed))
        proxy.upstream = self.start_server("--read-keys", "r3ad").removeprefix("http://")
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        self.addCleanup(proxy.shutdown)
        self.url = f"http://127.0.0.1:{proxy.server_port}{PREFIX}"

        self.page.goto(f"{self.url}/docs/")
        route = self.unfold("post", "/price")
        self.assertEqual(self.execute(route, 401)["code"], "unauthorized")
        self.press("Authorize")
        form = self.page.locator(".auth-container").filter(has_text="readKey")
        form.get_by_role("textbox").fill("r3ad")
        form.get_by_role("button", name="Apply credentials").click()
        form.get_by_role("button", name="Close").click()
        self.assertEqual(self.execute(route, 200)["price"], expected)
