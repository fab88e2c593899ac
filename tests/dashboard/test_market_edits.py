"""A market as tables: what they store, how a fault is marked, and how an unsaved edit is kept."""

import copy
import json

from harness import HOSTILE, PageTest, market
from playwright.sync_api import expect

GRID = {"expiries": [91, "1Y"], "strikes": [90, 110], "vols": [[0.22, 0.19], [0.23, 0.2]]}
RICH = {
    "currency": "USD",
    "as_of": "2027-03-01",
    "calendar": {"holidays": ["2027-12-24"]},
    "rate": {"discount_factors": [["1Y", 0.97], ["2Y", 0.94]]},
    "underlyings": {
        "ACME": {"spot": 100, "vol": "20%", "splits": [["2027-06-07", 4]], "calendar": "NYSE"},
        "OIL": {"spot": 70, "surface": GRID, "future": True},
    },
    "correlations": [["ACME", "OIL", 0.1]],
    "fixings": {"ACME": {"2027-02-26": 99.5}},
}


class MarketTest(PageTest):
    def open_market(self, name, body):
        self.call("PUT", f"markets/{name}", body)
        self.open(f"markets?market={name}")

    def cell(self, table, label):
        return self.page.get_by_role("group", name=table, exact=True).get_by_label(label, exact=True)

    def store(self, name):
        self.press("Store")
        expect(self.card("Market")).to_contain_text(f"Stored {name}")
        return self.call("GET", f"markets/{name}")


class Tables(MarketTest):
    def type_row(self, *texts):
        for text in texts:
            self.page.keyboard.type(text)
            self.page.keyboard.press("Tab")

    def test_a_cell_changes_its_own_field_and_no_other(self):
        self.open_market("rich", RICH)
        expect(self.field("Calendar")).to_be_disabled()
        self.field("Spot of ACME").fill("101.5")
        self.field("Yield of ACME").fill("1.5%")
        self.field("Model of OIL").select_option("Black-Scholes")
        self.cell("Rate, by tenor", "Factor 2").fill("0.93")
        self.page.get_by_text("Surface of OIL").click()
        self.field("Vol at 1Y, 90").fill("0.24")
        self.field("Vol at 91, 110").fill("")
        wanted = copy.deepcopy(RICH)
        wanted["underlyings"]["ACME"].update(spot=101.5, dividend_yield="1.5%")
        wanted["underlyings"]["OIL"]["model"] = "black_scholes"
        wanted["underlyings"]["OIL"]["surface"]["vols"] = [[0.22, None], [0.24, 0.2]]
        wanted["rate"]["discount_factors"][1][1] = 0.93
        self.assertEqual(json.loads(self.field("Market as JSON").input_value()), wanted)
        self.assertEqual(self.store("rich"), wanted)

    def test_labels_and_pillars_are_added_and_removed(self):
        self.open_market("grown", market())
        for label in ["7203", "__proto__", HOSTILE]:
            self.field("New underlying").fill(label)
            self.press("Add the underlying")
            expect(self.field(f"Spot of {label}")).to_be_focused()
            self.page.keyboard.type("5")
        self.field("New underlying").fill("ACME")
        self.press("Add the underlying")
        expect(self.field("Spot of ACME")).to_have_value("100")
        self.field("Correlations").get_by_role("button", name="Add a row").click()
        self.type_row("ACME", "7203", "0.5")
        self.press("Rate: give it by tenor")
        self.field("Rate, by tenor").get_by_role("button", name="Add a row").click()
        self.type_row("730", "0.04")
        added = {label: {"spot": 5} for label in ["7203", "__proto__", HOSTILE]}
        wanted = {
            **market(),
            "rate": [["1Y", 0.03], [730, 0.04]],
            "underlyings": {**market()["underlyings"], **added},
            "correlations": [["ACME", "7203", 0.5]],
        }
        self.assertEqual(self.store("grown"), wanted)

        for label in added:
            self.press(f"Remove {label}")
        for _ in range(2):
            self.cell("Rate, by tenor", "Remove row 1").click()
        self.field("Rate").fill("0.03")
        self.assertEqual(self.store("grown"), {**market(), "correlations": []})

    def test_the_tables_follow_the_json_whatever_its_shape(self):
        self.open_market("typed", market())
        editor = self.field("Market as JSON")
        editor.fill('{"currency": ')
        expect(self.field("Spot of ACME")).to_have_count(0)
        misshapen = {"underlyings": {"A": 1, "B": {"surface": {"expiries": [1], "vols": 2}, "vol": [3]}}, "events": []}
        editor.fill(json.dumps({**misshapen, "correlations": 4, "hull_white": 5}))
        self.field("Spot of B").fill("7")
        misshapen["underlyings"]["B"]["spot"] = 7
        self.assertEqual(json.loads(editor.input_value()), {**misshapen, "correlations": 4, "hull_white": 5})

    def test_a_label_is_found_in_a_large_market(self):
        large = {**market(), "underlyings": {f"S{at:03}": {"spot": 1} for at in range(300)}}
        self.open_market("large", large)
        expect(self.field("Underlyings")).to_contain_text("The first 100 of 300")
        self.field("Find a label").fill("s299")
        self.field("Spot of S299").fill("2")
        large["underlyings"]["S299"]["spot"] = 2
        self.assertEqual(self.store("large"), large)


class Faults(MarketTest):
    def marked_cells(self):
        return self.card("Market").locator("input[aria-invalid=true]")

    def test_a_fault_is_marked_at_its_cell_and_in_the_json(self):
        self.open_market("slash", {**market(), "underlyings": {"A/B": {"spot": 27, "vol": 0.2}, "C": {"spot": 1}}})
        self.field("Vol of A/B").fill("27.5")
        self.press("Store")
        expect(self.page.get_by_role("alert")).to_contain_text("must be from 0 to 5")
        expect(self.marked_cells()).to_have_attribute("aria-label", "Vol of A/B")
        expect(self.marked_cells()).to_be_focused()
        expect(self.page.locator("mark")).to_have_text("27.5")
        self.field("Vol of A/B").fill("27.5%")
        expect(self.marked_cells()).to_have_count(0)
        expect(self.page.locator("mark")).to_have_count(0)

    def test_a_fault_in_a_closed_surface_opens_it(self):
        self.open_market("closed", RICH)
        self.field("Market as JSON").fill(json.dumps(RICH).replace("0.23", "23"))
        self.press("Store")
        expect(self.marked_cells()).to_have_attribute("aria-label", "Vol at 1Y, 90")
        expect(self.marked_cells()).to_be_in_viewport()
        expect(self.page.locator("mark")).to_have_text("23")

    def test_a_fault_that_has_no_cell_is_marked_in_the_json(self):
        self.open_market("uncelled", RICH)
        for text, marked in [
            (json.dumps(RICH).replace("99.5", '"high"'), '"high"'),
            (json.dumps({**RICH, "colour": {"of": 1}}), '"colour"'),
            ('{"currency": "USD",\n "rate": ?}', "?"),
        ]:
            self.field("Market as JSON").fill(text)
            self.press("Store")
            expect(self.page.locator("mark")).to_have_text(marked)
            expect(self.marked_cells()).to_have_count(0)
        self.assertEqual(self.call("GET", "markets/uncelled"), RICH)


class Drafts(MarketTest):
    def test_an_edit_outlives_other_views_and_a_reload_until_it_is_stored(self):
        self.open_market("kept", market())
        self.field("Spot of ACME").fill("123")
        self.field("Market to show").select_option("flat")
        expect(self.field("Spot of ACME")).to_have_value("100")
        self.page.get_by_role("link", name="Books").click()
        expect(self.card("Trades")).to_be_visible()
        self.open("markets?market=kept")
        self.page.reload()
        expect(self.field("Spot of ACME")).to_have_value("123")
        expect(self.card("Market")).to_contain_text("Unsaved edit")
        self.assertEqual(self.call("GET", "markets/kept"), market())

        self.assertEqual(self.store("kept"), market(spot=123))
        expect(self.card("Market")).not_to_contain_text("Unsaved edit")
        self.call("PUT", "markets/kept", market(spot=124))
        self.page.reload()
        expect(self.field("Spot of ACME")).to_have_value("124")

    def test_a_kept_edit_still_meets_what_was_written_meanwhile(self):
        self.open_market("late", market())
        self.field("Rate").fill("0.05")
        self.call("PUT", "markets/late", market(spot=110))
        self.page.reload()
        expect(self.card("Market")).to_contain_text("has changed since your edit began")
        self.press("Store")
        expect(self.page.get_by_role("alert")).to_contain_text("underlyings.ACME.spot")
        self.assertEqual(self.call("GET", "markets/late"), market(spot=110))
        self.press("Merge into my edit")
        expect(self.field("Spot of ACME")).to_have_value("110")
        self.page.reload()
        self.assertEqual(self.store("late"), {**market(spot=110), "rate": 0.05})

    def test_broken_text_is_kept_until_it_is_discarded(self):
        self.open_market("dropped", market())
        self.field("Market as JSON").fill('{"half')
        self.page.reload()
        self.answer(is_yes=False)
        self.press("Discard")
        expect(self.field("Market as JSON")).to_have_value('{"half')
        self.call("PUT", "markets/dropped", market(spot=90))
        self.answer(is_yes=True)
        self.press("Discard")
        expect(self.field("Spot of ACME")).to_have_value("90")
        self.page.reload()
        expect(self.field("Spot of ACME")).to_have_value("90")

    def test_it_says_so_when_the_browser_has_no_room_for_an_edit(self):
        self.open_market("full", market())
        expect(self.field("Rate")).to_be_visible()
        self.page.evaluate("""() => {
            for (let size = 2 ** 23; size >= 1; size /= 2) {
                try { sessionStorage.setItem(size, 'x'.repeat(size)); } catch {}
            }
        }""")
        self.field("Rate").fill("0.05")
        expect(self.card("Market")).to_contain_text("too large to keep")
        self.assertEqual(self.store("full"), {**market(), "rate": 0.05})
