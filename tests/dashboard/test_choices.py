"""A contract's choices: their chances by day, and the days on which they were taken."""

from harness import HOSTILE, PageTest, market, number
from playwright.sync_api import expect

PUT_VIEW = "price?instrument=bermudan-option&market=flat&tenv.U=ACME&tenv.Dates=90,180,270&tenv.K=110&tenv.Call=false"
PUT_TERMS = {"U": "ACME", "Dates": [90, 180, 270], "K": 110, "Call": False}


class Choices(PageTest):
    def test_each_choice_has_a_chart_of_its_chances(self):
        self.open(PUT_VIEW)
        reply = self.call("POST", "price", {"instrument": "bermudan-option", "tenv": PUT_TERMS, "market": "flat"})
        chart = self.card("Choices").locator(".chart")
        expect(chart.locator(".bar")).to_have_count(3)
        chart.focus()
        for chance in reply["choices"]["Exercise"]:
            day, share = chart.locator(".tip > div").all_inner_texts()
            self.assertEqual(number(day), chance["day"])
            self.assertAlmostEqual(number(share), 100 * chance["probability"], delta=0.006)
            self.page.keyboard.press("ArrowRight")

        picker = self.page.get_by_role("combobox", name="Instrument")
        picker.select_option("convertible-bond")
        titles = ["Convert, by me", "Call, by you", "ConvertOnCall, by me"]
        expect(self.card("Choices").locator("h3")).to_have_text(titles)
        picker.select_option("european-call")
        expect(self.card("Expected cash flows").locator(".chart")).to_be_visible()
        expect(self.card("Choices")).to_be_hidden()

    def test_the_form_takes_the_days_on_which_a_choice_was_taken(self):
        self.open(f"{PUT_VIEW}&now=180")
        self.assertGreater(self.value(), 10.1)
        taken = self.field("Exercise taken on")
        taken.fill("180")
        self.assertEqual(self.value(), 10)
        expect(self.card("Choices")).to_contain_text("not open on any day")
        self.page.reload()
        expect(taken).to_have_value("180")
        for text, fault in [("91", "no such choice"), (HOSTILE, "date")]:
            taken.fill(text)
            expect(self.card("Price").get_by_role("alert")).to_contain_text(fault)
            expect(taken).to_have_attribute("aria-invalid", "true")

    def test_a_booked_trade_opens_with_its_choices(self):
        self.call("PUT", "markets/dated", {**market(), "as_of": "2027-07-03"})
        trade = {"id": "put", "instrument": "bermudan-option", "tenv": PUT_TERMS, "start": "2027-01-04"}
        self.call("PUT", "books/puts", {"trades": [{**trade, "choices": {"Exercise": ["2027-07-03"]}}]})
        self.open("books?book=puts&market=dated")
        self.page.get_by_role("link", name="put", exact=True).click()
        expect(self.field("Exercise taken on")).to_have_value("2027-07-03")
        self.assertEqual(self.value(), 10)
