"""A book's model, and the notes of its trades."""

from harness import PageTest, black_scholes, market
from playwright.sync_api import expect


def call_on(label, trade):
    return {"id": trade, "instrument": "european-call", "tenv": {"U": label, "T": 365, "K": 120}}


class Books(PageTest):
    def test_a_trades_error_is_shown_whole_even_on_a_phone(self):
        trades = [call_on("ACME", "sound"), call_on("GONE", "first"), call_on("LOST" * 20, "second")]
        self.call("PUT", "books/faulty", {"trades": trades})
        _, first, second = self.call("GET", "books/faulty/value?market=flat")["trades"]
        self.page.set_viewport_size({"width": 360, "height": 740})
        self.open("books?book=faulty&market=flat")
        message = self.field("Notes of a trade").get_by_role("alert").locator("p")
        expect(message).to_have_text(first["error"]["detail"].replace("`", ""))
        self.page.get_by_role("row", name="second").get_by_role("button", name="failed").click()
        expect(message).to_have_text(second["error"]["detail"].replace("`", ""))
        expect(message).to_be_in_viewport(ratio=1)
        self.assertEqual(self.page.locator("html").evaluate("page => page.scrollWidth"), 360)
        self.press("Close")
        expect(message).to_have_count(0)

    def test_a_book_takes_a_model_and_passes_it_on_to_a_trade(self):
        skew = {"expiries": ["1Y"], "strikes": [80, 100, 120], "vols": [[0.25, 0.2, 0.17]]}
        underlyings = {"ACME": {"spot": 100, "surface": skew}}
        self.call("PUT", "markets/skew", {**market(), "rate": 0, "underlyings": underlyings})
        self.call("PUT", "books/smiling", {"trades": [call_on("ACME", "wing")]})
        self.open("books?book=smiling&market=skew&greeks=")
        self.assertAlmostEqual(self.value(), black_scholes(strike=120, rate=0, vol=0.17)[0], delta=0.03)
        self.field("Model").select_option("Black-Scholes")
        self.assertAlmostEqual(self.value(), black_scholes(strike=120, rate=0, vol=0.2)[0], delta=0.03)
        self.page.get_by_role("link", name="wing").click()
        expect(self.card("Price")).to_contain_text("ACME: Black-Scholes")
