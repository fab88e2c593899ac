"""Vol surfaces on the page: their upload, their fit, and the prices that read them."""

import json

from harness import HOSTILE, PageTest, market, number
from playwright.sync_api import expect

UPLOAD = "Upload a vol surface"
GRID = "Tenor,90%,ATM,110%\n3M,24,20,18\n1Y,23,21,n/a\n"
SKEW = {
    "expiries": [91, "1Y"],
    "strikes": [80, 90, 100, 110, 120],
    "vols": [[0.28, 0.24, 0.2, 0.18, 0.17], [0.26, 0.235, 0.21, 0.195, 0.185]],
}
SPIKED = {**SKEW, "vols": [SKEW["vols"][0], [0.26, 0.235, 0.3, 0.195, 0.185]]}


def smiling(surface=SKEW, label="ACME"):
    return {**market(), "underlyings": {label: {"spot": 100, "surface": surface}}}


class SurfaceTest(PageTest):
    def open_market(self, name, body):
        self.call("PUT", f"markets/{name}", body)
        self.open(f"markets?market={name}")

    def upload_surface(self, text, label="ACME"):
        self.field("Surface of").select_option(label)
        self.upload(text, UPLOAD)

    def definition(self):
        return json.loads(self.field("Market as JSON").input_value())

    def readings(self, group, points):
        """The lines that a chart shows at each of its first points."""
        chart = self.field(group).locator(".chart")
        expect(chart.locator(".line")).to_be_attached()
        found = []
        for key in ["Home"] + ["ArrowRight"] * (points - 1):
            chart.press(key)
            found.append(chart.locator(".tip div").all_inner_texts())
        return found

    def assert_smile(self, fit, expiry):
        quotes = [quote for quote in fit["quotes"] if quote["expiry"] == expiry]
        expect(self.field("Smile").locator(".dot")).to_have_count(len(quotes))
        for quote, lines in zip(quotes, self.readings("Smile", len(quotes)), strict=True):
            self.assertAlmostEqual(number(lines[0]) / quote["strike"], 1, delta=1e-5)
            self.assertAlmostEqual(number(lines[1]), 100 * quote["vol"], delta=0.0051)
            self.assertAlmostEqual(number(lines[2]), 100 * quote["fitted_vol"], delta=0.0051)


class Fits(SurfaceTest):
    def test_an_expiry_shows_its_quotes_their_fit_and_its_local_vol(self):
        self.open_market("skew", smiling())
        fit = self.call("GET", "markets/skew/surfaces/ACME")
        expect(self.field("Expiry").get_by_role("option")).to_have_text(["91D", "1Y"])
        self.assert_smile(fit, 91)
        expect(self.card("Vol surface")).to_contain_text("No arbitrage")

        self.field("Expiry").select_option("1Y")
        self.page.reload()
        self.assert_smile(fit, "1Y")
        expect(self.field("Local vol")).to_contain_text("From 91D to 1Y")
        period = fit["local_vol"][1]
        readings = self.readings("Local vol", len(period["vols"]))
        for price, vol, lines in zip(period["prices"], period["vols"], readings, strict=True):
            self.assertAlmostEqual(number(lines[0]), price, delta=0.001)
            self.assertAlmostEqual(number(lines[1]), 100 * vol, delta=0.0051)

    def test_another_model_shows_its_own_fit(self):
        self.open_market("models", smiling())
        self.field("Model").select_option("Heston")
        fit = self.call("GET", "markets/models/surfaces/ACME?model=heston")
        rows = self.field("Heston’s parameters").locator("tbody tr")
        expect(rows).to_have_count(5)
        for row in rows.all():
            name, _, shown = row.locator("th, td").all_inner_texts()
            self.assertAlmostEqual(number(shown), fit["heston"][name], delta=1e-4)
        self.assert_smile(fit, 91)
        expect(self.field("Local vol")).to_have_count(0)

        self.field("Model").select_option("Black-Scholes")
        expect(self.card("Vol surface")).to_contain_text("has no smile")
        self.assert_smile(self.call("GET", "markets/models/surfaces/ACME?model=black_scholes"), 91)
        self.assertEqual(self.call("GET", "markets/models"), smiling())

    def test_an_arbitrage_is_ringed_at_its_own_expiry_and_listed(self):
        self.open_market("spiked", smiling(SPIKED))
        arbitrages = self.call("GET", "markets/spiked/surfaces/ACME")["arbitrages"]
        expect(self.field("Warnings", "Vol surface")).to_contain_text("arbitrage")
        expect(self.page.locator(".dot")).to_have_count(5)
        expect(self.page.locator(".ring")).to_have_count(0)
        self.field("Expiry").select_option("1Y")
        expect(self.page.locator(".ring")).to_have_count(len({found["strike"] for found in arbitrages}))
        self.assertIn("butterfly", self.readings("Smile", 3)[2][3])
        self.card("Vol surface").locator("summary").click()
        rows = [f"{found['expiry']}{found['strike']:g}{found['kind']}" for found in arbitrages]
        expect(self.card("Vol surface").locator("tbody tr")).to_have_text(rows)

    def test_a_stored_edit_is_fitted_again(self):
        self.open_market("edited", market())
        expect(self.card("Vol surface")).to_contain_text("No label has a surface")
        self.field("Market as JSON").fill(json.dumps(smiling()))
        self.press("Store")
        expect(self.card("Market")).to_contain_text("Stored edited")
        self.assert_smile(self.call("GET", "markets/edited/surfaces/ACME"), 91)

    def test_every_surface_of_the_shipped_market_is_drawn_on_a_phone(self):
        self.page.set_viewport_size({"width": 360, "height": 740})
        self.open("markets?market=demo-smile")
        labels = ["AAPL", "MSFT", "SPX", "EUR"]
        expect(self.field("Surface").get_by_role("option")).to_have_text(labels)
        expect(self.field("Underlyings").get_by_role("row", name="SPX")).to_contain_text("surface")
        expect(self.field("Underlyings").get_by_role("row", name="SAP")).to_contain_text("heston")
        expect(self.field("Swap period of CMS10Y")).to_have_value("1Y")
        expect(self.field("Mean reversion")).to_have_value("0.05")
        expect(self.card("Market")).to_contain_text("hull_white")
        for label in labels:
            self.field("Surface").select_option(label)
            fit = self.call("GET", f"markets/demo-smile/surfaces/{label}")
            self.field("Expiry").select_option("1Y")
            self.assert_smile(fit, "1Y")
            self.assertEqual(self.page.locator("html").evaluate("page => page.scrollWidth"), 360, label)


class SurfaceUploads(SurfaceTest):
    def test_an_upload_is_reported_drawn_and_shown_in_the_definition(self):
        self.open_market("fresh", market())
        self.upload_surface(GRID)
        for text in ["Stored 5 quotes as the surface of ACME", "expiries down", "Strikes asmoneyness", "Gaps1"]:
            expect(self.card(UPLOAD)).to_contain_text(text)
        expect(self.field("Warnings", UPLOAD)).to_contain_text("takes the place of the vol of ACME")
        self.assert_smile(self.call("GET", "markets/fresh/surfaces/ACME"), "3M")
        self.assertEqual(self.definition(), self.call("GET", "markets/fresh"))

        # Neither a second upload nor an edit takes the first for another writer's.
        self.upload_surface(json.dumps(SKEW))
        expect(self.card(UPLOAD)).to_contain_text("Stored 10 quotes")
        expect(self.page.locator(".dot")).to_have_count(5)
        edit = {**self.definition(), "rate": 0.05}
        self.field("Market as JSON").fill(json.dumps(edit))
        self.press("Store")
        expect(self.card("Market")).to_contain_text("Stored fresh")
        self.assertEqual(self.call("GET", "markets/fresh"), {**smiling(), "rate": 0.05})

    def test_an_option_settles_an_axis_that_reads_two_ways(self):
        self.open_market("axis", market(spot=105))
        self.upload_surface("Tenor,80,100,120\n1Y,25,21,19\n")
        expect(self.card(UPLOAD).get_by_role("alert")).to_contain_text("?axis=")
        expect(self.field("Axis")).to_be_focused()
        self.assertEqual(self.call("GET", "markets/axis"), market(spot=105))
        self.field("Axis").select_option("Moneyness")
        self.press("Upload", UPLOAD)
        self.assertEqual([lines[0] for lines in self.readings("Smile", 3)], ["Strike 84", "Strike 105", "Strike 126"])

    def test_an_unsaved_edit_outlives_an_upload_and_is_merged_with_it(self):
        self.open_market("unsaved", market())
        edit = json.dumps({**market(), "rate": 0.05})
        self.field("Market as JSON").fill(edit)
        self.upload_surface(GRID)
        expect(self.card("Market")).to_contain_text("lacks the uploaded surface")
        expect(self.field("Market as JSON")).to_have_value(edit)
        uploaded = self.call("GET", "markets/unsaved")
        self.assertIn("surface", uploaded["underlyings"]["ACME"])

        self.press("Store")
        expect(self.page.get_by_role("alert")).to_contain_text("underlyings.ACME.surface")
        self.press("Merge into my edit")
        self.press("Store")
        expect(self.card("Market")).to_contain_text("Stored unsaved")
        self.assertEqual(self.call("GET", "markets/unsaved"), {**uploaded, "rate": 0.05})

    def test_it_asks_before_it_uploads_into_a_market_that_has_changed(self):
        self.open_market("raced", market())
        expect(self.card("Market")).to_contain_text("ACME")
        theirs = {**smiling(), "rate": 0.01}
        self.call("PUT", "markets/raced", theirs)
        asked = self.answer(is_yes=False)
        self.upload_surface(GRID)
        expect(self.card(UPLOAD)).to_contain_text("not stored")
        self.assertIn("Replace the vols of ACME", asked[0])
        self.assertEqual(self.call("GET", "markets/raced"), theirs)

        self.answer(is_yes=True)
        self.press("Upload", UPLOAD)
        expect(self.page.locator(".dot")).to_have_count(3)
        self.assertEqual(self.definition(), self.call("GET", "markets/raced"))
        self.assertEqual(self.definition()["rate"], 0.01)

    def test_a_hostile_label_stays_text(self):
        self.open_market("hostile", smiling(label=HOSTILE))
        self.upload_surface(GRID, HOSTILE)
        expect(self.card(UPLOAD)).to_contain_text(f"the surface of {HOSTILE}.")
        expect(self.page.locator(".dot")).to_have_count(3)
        expect(self.field("Surface")).to_have_value(HOSTILE)
        expect(self.page.locator("main img, main script")).to_have_count(0)


class Models(PageTest):
    def test_a_price_takes_a_model_and_a_step_and_names_the_model(self):
        self.call("PUT", "markets/skew", smiling())
        terms = {"U": "ACME", "T": 365, "K": 120}
        request = {"instrument": "european-call", "market": "skew", "tenv": terms, "paths": 4096}
        self.open("price?instrument=european-call&market=skew&tenv.U=ACME&tenv.T=365&tenv.K=120&paths=4096")
        expect(self.card("Price")).to_contain_text("ACME: Local vol")
        expect(self.card("Price against spot")).to_contain_text("quotes by strike stay")

        self.field("Model").select_option("Black-Scholes")
        expect(self.card("Price")).to_contain_text("ACME: Black-Scholes")
        price = self.call("POST", "price", {**request, "model": "black_scholes"})["price"]
        self.assertAlmostEqual(self.value(), price, delta=0.0051)

        self.field("Model").select_option("Heston")
        with self.page.expect_request(lambda sent: "step_days" in (sent.post_data or "")) as sent:
            self.field("Longest step").fill("30")
        self.assertEqual(sent.value.post_data_json["step_days"], 30)
        price = self.call("POST", "price", {**request, "model": "heston", "step_days": 30})["price"]
        self.assertAlmostEqual(self.value(), price, delta=0.0051)

        self.field("Longest step").fill("-1")
        expect(self.field("Longest step")).to_have_attribute("aria-invalid", "true")

    def test_a_price_without_a_smile_names_no_model(self):
        self.open("price?instrument=european-call&market=flat&tenv.U=ACME&tenv.T=365&tenv.K=100")
        expect(self.field("Value")).to_be_visible()
        expect(self.card("Price")).not_to_contain_text("Models")
