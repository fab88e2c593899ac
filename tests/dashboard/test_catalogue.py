"""The catalogue's families, lagged schedules, and the lows and highs of an upload."""

import math

from harness import HISTORY_UPLOAD, PageTest, market
from playwright.sync_api import expect


class Catalogue(PageTest):
    def test_instruments_are_listed_by_family_with_the_users_own_first(self):
        self.call("POST", "instruments", {"name": "himalaya", "source": "transfer(you, me)"})
        for view, name in [("templates", "Start from"), ("price", "Instrument")]:
            self.open(view)
            picker = self.page.get_by_role("combobox", name=name)
            expect(picker.locator("optgroup").first).to_have_attribute("label", "Your own")
            expect(picker.locator("optgroup").first.locator("option")).to_have_text(["himalaya"])
            expect(picker.locator("optgroup[label=Variance] option")).to_have_text(
                ["corridor-variance-swap", "dispersion-swap", "variance-swap"]
            )
        expect(picker).to_have_value("european-call")
        picker.select_option("snowball")
        expect(self.field("Open days")).to_have_value("2")
        self.assertGreater(self.value(), 900)

    def test_a_schedule_can_be_a_lag_after_another(self):
        self.call("PUT", "markets/open", {**market(), "rate": 1, "as_of": "2027-01-04", "calendar": "weekdays"})
        self.open("templates?market=open&source=")
        self.field("Source").fill("over Dates, pay in Pay do scale(100, at(pay, transfer(you, me))) then zero")
        self.field("Dates").fill("2027-01-07")
        self.field("Form of Pay").select_option("Lag")
        expect(self.field("After")).to_have_value("Dates")
        self.field("Open days").fill("2")
        self.assertAlmostEqual(self.value(), 100 * math.exp(-7 / 365), delta=0.01)
        self.field("Open days").fill("-1")
        expect(self.card("Price").get_by_role("alert")).to_contain_text("open days")
        self.field("Open days").fill("3")
        self.field("Form of Pay").select_option("List")
        self.field("Pay").fill("30")
        self.assertAlmostEqual(self.value(), 100 * math.exp(-30 / 365), delta=0.01)
        self.field("Form of Pay").select_option("Lag")
        self.assertAlmostEqual(self.value(), 100 * math.exp(-8 / 365), delta=0.01)
        self.page.reload()
        expect(self.field("Open days")).to_have_value("3")

    def test_an_upload_reports_its_lows_and_highs(self):
        self.open("markets?market=flat")
        self.upload("Date,High,Low,Close\n2026-04-01,103,99,101.5\n2026-04-02,102,,99.25\n", HISTORY_UPLOAD)
        expect(self.card(HISTORY_UPLOAD)).to_contain_text("Low, for 1 day")
        expect(self.card(HISTORY_UPLOAD)).to_contain_text("High, for 2 days")
        expect(self.card(HISTORY_UPLOAD)).to_contain_text("none was stored for 2026-04-02")
