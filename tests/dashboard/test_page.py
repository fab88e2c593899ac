"""The dashboard, as a user meets it."""

from pathlib import Path

from harness import CALL_VIEW, HISTORY_UPLOAD, HOSTILE, ROOT, PageTest, black_scholes, market, number
from playwright.sync_api import expect

CALL = "translate(T, scale(max(obs(U, 0) - K, 0), transfer(you, me)))"


class Templates(PageTest):
    def test_a_template_is_written_registered_and_priced(self):
        self.open("templates?market=flat&source=")
        self.field("Source").fill(CALL)
        expect(self.card("Price")).to_contain_text("Fill in T, K")
        for label, text in {"U": "ACME", "T": "365", "K": "105", "Name": "my-call"}.items():
            self.field(label).fill(text)
        price, delta = black_scholes(strike=105)
        self.assertAlmostEqual(self.value(), price, delta=0.01)

        self.press("Register")
        listing = self.card("Compiled code").locator("pre")
        expect(listing).to_contain_text("payoff")
        self.press("CUDA")
        expect(listing).to_contain_text("__global__")
        self.press("Haskell")
        expect(listing).to_contain_text("module Payoff")
        self.press("Futhark (not yet compiled)")
        expect(listing).to_contain_text("def payoff")

        self.page.get_by_role("link", name="Open it under Price").click()
        expect(self.page.get_by_role("combobox", name="Instrument")).to_have_value("my-call@1")
        self.assertAlmostEqual(self.value(), price, delta=0.01)
        shown_delta = self.card("Greeks").get_by_role("row", name="ACME").get_by_role("cell").first
        self.assertAlmostEqual(number(shown_delta.inner_text()), delta, delta=0.002)

    def test_an_error_is_marked_at_its_place_and_takes_the_price_away(self):
        self.open("templates")
        expect(self.field("Value")).to_be_visible()
        source = '# 📈\nscale(obs("📈", 0) * mx(1, 2), transfer(you, me))'
        self.field("Source").fill(source)
        expect(self.page.get_by_role("alert")).to_contain_text("line 2, column 21")
        expect(self.page.locator(".row").nth(1).locator("mark")).to_have_text("mx")
        expect(self.field("Value")).to_have_count(0)
        expect(self.page.get_by_role("button", name="Register")).to_be_disabled()
        self.press("Go to the error")
        self.page.keyboard.press("ArrowRight")
        self.page.keyboard.type("a")
        expect(self.field("Source")).to_have_value(source.replace("mx", "max"))
        expect(self.card("Template")).to_contain_text("Valid")

    def test_every_type_of_parameter_has_a_field(self):
        self.call("PUT", "markets/dated", {**market(), "rate": 0, "as_of": "2026-01-05"})
        self.open("templates?market=dated&source=")
        self.field("Source").fill(
            "let level = sum(obs(u, 0) * w for u in Basket, w in Weights) in translate(Delay,"
            " over Dates with paid = 0 do both(scale(cond(Long, level, -level), transfer(you, me)), next(paid + 1))"
            " then zero)"
        )
        for label, text in {"Basket": "ACME, ACME", "Weights": "1, 0.5", "Delay": "0", "Dates": "30, 60"}.items():
            self.field(label).fill(text)
        self.field("Long").select_option("false")
        self.assertEqual(self.value(), -300)
        self.field("Weights").fill("1,000")
        expect(self.field("Weights")).to_have_attribute("aria-invalid", "true")
        self.field("Weights").fill("2")
        self.assertEqual(self.value(), -800)

        self.field("Source").fill("over Dates with n = 0 do both(transfer(you, me), next(n + 1)) then zero")
        expect(self.field("Long")).to_have_count(0)
        self.field("Form of Dates").select_option("Rule")
        self.field("To").fill("2027-13-05")
        expect(self.field("To")).to_have_attribute("aria-invalid", "true")
        expect(self.field("Every")).to_have_attribute("aria-invalid", "false")
        self.field("To").fill("2027-01-05")
        self.assertEqual(self.value(), 4)
        expect(self.card("Expected cash flows").get_by_role("rowheader").last).to_have_text("Day 365 · 2027-01-05")


class Prices(PageTest):
    def test_the_charts_read_black_scholes(self):
        self.open(CALL_VIEW)
        for title, key, heading, (price, _) in [
            ("Price against spot", "End", "ACME 130", black_scholes(spot=130)),
            ("Price against now", "ArrowRight", "Day 18", black_scholes(days=365 - 18)),
            ("Expected cash flows", "Home", "Day 365", black_scholes()),
        ]:
            self.card(title).locator(".chart").press(key)
            lines = self.card(title).locator(".tip div")
            expect(lines.first).to_contain_text(heading)
            self.assertAlmostEqual(number(lines.nth(1).inner_text()), price, delta=0.03)
        expect(self.card("Price against now")).to_contain_text("assumed to be the spot")

    def test_a_shared_url_shows_the_same_price(self):
        self.open(CALL_VIEW)
        self.field("K").fill("90")
        self.field("Now").fill("65")
        price = self.value()
        self.assertAlmostEqual(price, black_scholes(strike=90, days=300)[0], delta=0.01)
        url = self.page.url
        self.page = self.new_page()
        self.page.goto(url)
        expect(self.field("K")).to_have_value("90")
        self.assertEqual(self.value(), price)

    def test_an_old_price_never_stands_beside_new_inputs(self):
        self.open(CALL_VIEW)
        expect(self.card("Price against now").locator(".chart")).to_be_visible()
        held = []
        self.page.route("**/price", lambda route: held.append(route), times=1)
        with self.page.expect_request("**/price"):
            self.field("K").fill("50")
        self.assertEqual(self.page.locator("output, .chart, .estimate").count(), 0)
        self.field("K").fill("120")
        price = self.value()
        self.assertAlmostEqual(price, black_scholes(strike=120)[0], delta=0.01)
        held[0].continue_()
        expect(self.card("Price against now").locator(".chart")).to_be_visible()
        self.assertEqual(self.value(), price)

        self.field("K").fill("12O")
        expect(self.card("Price").get_by_role("alert")).to_contain_text("must be a number")
        expect(self.field("K")).to_have_attribute("aria-invalid", "true")
        self.assertEqual(self.page.locator("output, .chart, .estimate").count(), 0)

    def test_hostile_text_stays_text(self):
        source = f"# K: {HOSTILE}\n{CALL}"
        self.call("POST", "instruments", {"name": "hostile", "source": source, "description": HOSTILE})
        book = {"trades": [{"id": HOSTILE, "instrument": "hostile", "tenv": {"U": HOSTILE, "T": 1, "K": 1}}]}
        self.call("PUT", "books/hostile", book)
        policy = self.open(f"price?instrument=hostile&tenv.T=1&tenv.K=1&tenv.U={HOSTILE}").headers
        self.assertIn("default-src 'none'", policy["content-security-policy"])
        self.assertNotIn("unsafe", policy["content-security-policy"])
        for view, titles in [
            (None, ["Instrument", "Terms", "Price"]),
            ("templates?from=hostile", ["Template"]),
            (f"markets?label={HOSTILE}", ["Price history"]),
            ("books?book=hostile", ["Trades"]),
        ]:
            if view:
                self.open(view)
            for title in titles:
                expect(self.card(title)).to_contain_text(HOSTILE[:20])
            expect(self.page.locator("main img, main script")).to_have_count(0)

    def test_every_file_is_served_and_no_other(self):
        for file in (ROOT / "dashboard").iterdir():
            if file.is_file() and file.name not in ("index.html", "types.js"):
                reply = self.page.request.get(f"{self.url}/dashboard/{file.name}")
                self.assertEqual(reply.text(), file.read_text(), f"the binary lacks {file.name}, or has an old one")
                self.assertEqual(reply.headers["x-content-type-options"], "nosniff")
        self.assertEqual(self.page.request.get(f"{self.url}/dashboard/absent.js").json()["code"], "not_found")

    def test_no_view_is_wider_than_a_phone(self):
        self.page.set_viewport_size({"width": 360, "height": 740})
        for view, last in [("price", "Price against now"), ("templates", "Compiled code"), ("markets", "Market")]:
            self.open(view)
            expect(self.card(last)).to_be_visible()
            expect(self.page.get_by_role("progressbar")).to_have_count(0)
            self.assertEqual(self.page.locator("html").evaluate("page => page.scrollWidth"), 360, view)

    def test_it_asks_for_a_key_and_never_shares_it(self):
        self.url = self.start_server("--read-keys", "s3cret")
        self.open(CALL_VIEW.replace("flat", "demo").replace("ACME", "AAPL"))
        self.page.get_by_role("textbox", name="API key").fill("wrong")
        with self.page.expect_response(lambda reply: reply.status == 401):
            self.press("Use this key")
        self.page.get_by_role("textbox", name="API key").fill("s3cret")
        self.press("Use this key")
        self.assertGreater(self.value(), 0)
        self.assertNotIn("s3cret", self.page.url)
        self.press("Key")
        expect(self.page.get_by_role("textbox", name="API key")).to_have_value("s3cret")


class Uploads(PageTest):
    def test_an_option_settles_a_history_that_reads_two_ways(self):
        self.open("markets?market=flat")
        self.upload("Date,Close\n03/04/2026,101.5\n04/05/2026,99.25\n", HISTORY_UPLOAD)
        expect(self.page.get_by_role("alert")).to_contain_text("may be 2026-04-03 or 2026-03-04")
        expect(self.field("Date order", HISTORY_UPLOAD)).to_be_focused()
        self.field("Date order", HISTORY_UPLOAD).select_option("Day first")
        self.press("Upload", HISTORY_UPLOAD)
        expect(self.card(HISTORY_UPLOAD)).to_contain_text("Read 2 fixings, from 2026-04-03 to 2026-05-04")
        expect(self.card("Price history").locator(".chart")).to_be_visible()
        self.assertEqual(self.call("GET", "markets/flat/fixings/ACME"), {"2026-04-03": 101.5, "2026-05-04": 99.25})

    def test_a_book_follows_its_market(self):
        self.call("PUT", "markets/moving", market())
        self.open("books?market=moving")
        self.field("Name").fill("desk")
        self.upload(
            "id,instrument,quantity,U,T,K\n"
            "long,european-call,10,ACME,365,100\n"
            "short,european-call,-4,ACME,365,100\n"
            "lost,european-call,1,GONE,365,100\n"
        )
        expect(self.card("Upload a book")).to_contain_text("Stored desk, with 3 trades")
        self.assertAlmostEqual(self.value(), 6 * black_scholes()[0], delta=0.1)
        expect(self.page.get_by_role("row", name="lost")).to_contain_text("failed")
        expect(self.card("Total")).to_contain_text("incomplete")

        self.call("PUT", "markets/moving", market(spot=110))
        expect(self.card("Total")).to_contain_text("Last move")
        price = black_scholes(spot=110)[0]
        self.assertAlmostEqual(self.value(), 6 * price, delta=0.1)
        cells = self.page.get_by_role("row", name="short").get_by_role("cell")
        self.assertAlmostEqual(number(cells.nth(2).inner_text()), -4 * price, delta=0.1)

        with self.page.expect_download() as download:
            self.press("Export CSV")
        self.assertIn("short", Path(download.value.path()).read_text())
        self.page.get_by_role("link", name="long").click()
        expect(self.field("K")).to_have_value("100")
        self.assertAlmostEqual(self.value(), price, delta=0.01)

    def test_a_long_book_scrolls_sorts_and_filters(self):
        self.call("POST", "instruments", {"name": "cash", "source": "transfer(you, me)"})
        trades = [{"id": f"t{at}", "instrument": "cash", "tenv": {}, "quantity": at} for at in range(1, 10_001)]
        self.call("PUT", "books/long", {"trades": trades})
        self.open("books?book=long&market=flat&greeks=")
        self.assertEqual(self.value(), 10_000 * 10_001 / 2)
        links = self.card("Trades").get_by_role("link")
        self.assertLess(links.count(), 100)
        self.field("Rows").press("End")
        expect(links.last).to_have_text("t10000")
        expect(links.last).to_be_in_viewport()
        self.press("Value")
        self.press("Value")
        expect(links.first).to_have_text("t10000")
        self.field("Filter").fill("t999")
        expect(links).to_have_text([f"t{at}" for at in [*range(9999, 9989, -1), 999]])
