"""Vega as a map over a surface, and rho as a ladder."""

from urllib.parse import urlencode

from harness import HOSTILE, PageTest, number
from playwright.sync_api import expect

RATE = [[91, 0.03], ["1Y", 0.035], ["2Y", 0.04]]
GRID = {"expiries": [91, "1Y"], "strikes": [80, 100, 120], "vols": [[0.26, 0.2, None], [0.25, 0.21, 0.19]]}
LISTED = {"quotes": [["1Y", 120, 0.19], ["1Y", 80, 0.25], ["1Y", 100, 0.21], ["3M", 100, 0.2]]}


class Sensitivities(PageTest):
    def open_call(self, label, asset):
        """Shows a call on `label`, and gives the service's own sensitivities of it."""
        market = {"currency": "USD", "rate": RATE, "underlyings": {label: {"spot": 100, **asset}}}
        self.call("PUT", "markets/risky", market)
        tenv = {"U": label, "T": 200, "K": 100}
        request = {"instrument": "european-call", "market": "risky", "paths": 4096}
        self.open("price?" + urlencode({**request, **{f"tenv.{key}": value for key, value in tenv.items()}}))
        return self.call("POST", "price", {**request, "tenv": tenv, "sensitivities": True})["sensitivities"]

    def rows(self, title):
        panel = self.field(title, "Sensitivities")
        expect(panel).to_be_visible()
        return [row.locator("th, td").all_inner_texts() for row in panel.get_by_role("row").all()]

    def test_each_quote_and_each_pillar_has_its_own_figure(self):
        found = self.open_call("ACME", {"surface": GRID})
        heading, *rows = self.rows("Vega ACME")
        self.assertEqual(heading, ["Expiry", "80", "100", "120"])
        self.assertEqual([row[0] for row in rows], ["91D", "1Y"])
        self.assertEqual(rows[0][3], "")
        for expiry, strike in [(0, 0), (0, 1), (1, 0), (1, 1), (1, 2)]:
            vega = found[f"/market/underlyings/ACME/surface/vols/{expiry}/{strike}"]
            self.assertAlmostEqual(number(rows[expiry][strike + 1]), vega / 100, delta=0.00051)

        _, *rungs = self.rows("Rho USD")
        self.assertEqual([rung[0] for rung in rungs], ["91D", "1Y", "2Y"])
        for at, rung in enumerate(rungs):
            self.assertAlmostEqual(number(rung[2]), found.get(f"/market/rate/{at}/1", 0) / 10_000, delta=0.0000051)
        widths = [bar.bounding_box()["width"] for bar in self.field("Rho USD").locator(".rung").all()]
        self.assertAlmostEqual(widths[0] / widths[1], found["/market/rate/0/1"] / found["/market/rate/1/1"], delta=0.02)

        self.card("Sensitivities").get_by_text("2 other numbers").click()
        expect(self.card("Sensitivities").get_by_role("row", name="/tenv/K")).to_be_visible()

    def test_listed_quotes_are_put_in_order_under_any_name(self):
        found = self.open_call(HOSTILE, {"surface": LISTED})
        heading, first, row = self.rows(f"Vega {HOSTILE}")
        self.assertEqual([first[0], row[0]], ["3M", "1Y"])
        self.assertEqual(heading, ["Expiry", "80", "100", "120"])
        vega = found[f"/market/underlyings/{HOSTILE.replace('/', '~1')}/surface/quotes/2/2"]
        self.assertAlmostEqual(number(row[2]), vega / 100, delta=0.00051)
