"""The page never undoes another writer's work unasked, and never loses the user's."""

import json

from harness import HISTORY_UPLOAD, PageTest, market
from playwright.sync_api import expect

BOOK = "id,instrument,U,T,K\nmine,european-call,ACME,365,100\n"
THEIR_BOOK = {"trades": [{"id": "theirs", "instrument": "european-put", "tenv": {"U": "ACME", "T": 1, "K": 1}}]}


class Conflicts(PageTest):
    def edit_rate_while_the_spot_moves(self, name: str) -> None:
        self.call("PUT", f"markets/{name}", market())
        self.open(f"markets?market={name}")
        edit = json.dumps({**market(), "rate": 0.05})
        self.field("Market as JSON").fill(edit)
        self.call("PUT", f"markets/{name}", market(spot=110))
        self.press("Store")
        expect(self.page.get_by_role("alert").get_by_role("row", name="underlyings.ACME.spot")).to_contain_text("110")
        expect(self.field("Market as JSON")).to_have_value(edit)
        self.assertEqual(self.call("GET", f"markets/{name}"), market(spot=110))

    def test_another_writers_spot_is_merged_into_an_edit(self) -> None:
        self.edit_rate_while_the_spot_moves("merged")
        self.press("Merge into my edit")
        self.press("Store")
        expect(self.card("Market")).to_contain_text("Stored merged")
        self.assertEqual(self.call("GET", "markets/merged"), {**market(spot=110), "rate": 0.05})

        self.field("Market as JSON").fill(json.dumps(market(spot=120)))
        self.press("Store")
        expect(self.card("Market")).to_contain_text("Stored merged")
        self.assertEqual(self.call("GET", "markets/merged"), market(spot=120))

    def test_an_overwrite_replaces_only_what_was_shown(self) -> None:
        self.edit_rate_while_the_spot_moves("forced")
        self.call("PUT", "markets/forced", market(spot=115))
        self.press("Overwrite")
        expect(self.page.get_by_role("alert")).to_contain_text("115")
        self.press("Overwrite")
        expect(self.card("Market")).to_contain_text("Stored forced")
        self.assertEqual(self.call("GET", "markets/forced"), {**market(), "rate": 0.05})

    def test_it_asks_before_it_stores_a_market_under_a_name_in_use(self) -> None:
        self.call("PUT", "markets/taken", market(spot=7))
        self.open("markets?market=flat")
        self.field("Store as").fill("taken")
        asked = self.answer(is_yes=False)
        self.press("Store")
        expect(self.page.get_by_role("alert")).to_contain_text("not stored")
        self.assertIn("taken exists already", asked[0])
        self.assertEqual(self.call("GET", "markets/taken"), market(spot=7))

    def test_it_asks_before_it_registers_over_a_name(self) -> None:
        self.call("POST", "instruments", {"name": "note", "source": "zero"})
        self.open("templates?market=flat&name=note&source=transfer(you, me)")
        asked = self.answer(is_yes=False)
        self.press("Register")
        expect(self.card("Template").get_by_role("alert")).to_contain_text("not stored")
        self.assertIn("note exists already, at version 1", asked[0])
        self.assertEqual(self.call("GET", "instruments/note")["source"], "zero")
        expect(self.field("Source")).to_have_value("transfer(you, me)")

        self.answer(is_yes=True)
        self.press("Register")
        expect(self.card("Template")).to_contain_text("Registered note, version 2")
        # Its own version it follows unasked.
        self.field("Source").fill("transfer(me, you)")
        self.press("Register")
        expect(self.card("Template")).to_contain_text("Registered note, version 3")

    def test_it_asks_before_it_merges_into_a_history_that_has_changed(self) -> None:
        self.call("PUT", "markets/past", market())
        self.open("markets?market=past")
        expect(self.card("Price history")).to_contain_text("has no history")
        self.call("PUT", "markets/past/fixings/ACME", {"2026-03-09": 99})
        self.field("Only rows with").fill("Kind:spot")
        self.field("Prices").select_option("true")
        self.answer(is_yes=False)
        self.upload("Date,Kind,Close\n2026-03-09,spot,0.01\n2026-03-09,forward,0.02\n", HISTORY_UPLOAD)
        expect(self.page.get_by_role("alert")).to_contain_text("not stored")
        self.assertEqual(self.call("GET", "markets/past/fixings/ACME"), {"2026-03-09": 99})

        self.answer(is_yes=True)
        self.press("Upload", HISTORY_UPLOAD)
        expect(self.field("Warnings")).to_contain_text("changed 1 stored fixing")
        self.assertEqual(self.call("GET", "markets/past/fixings/ACME"), {"2026-03-09": 100})

    def test_a_book_is_replaced_or_deleted_only_as_it_was_seen(self) -> None:
        self.call("PUT", "books/desk", THEIR_BOOK)
        self.open("books?book=desk&market=flat")
        self.field("Name").fill("desk")
        self.answer(is_yes=False)
        self.upload(BOOK)
        expect(self.card("Upload a book")).to_contain_text("not stored")
        self.assertEqual(self.call("GET", "books/desk")["trades"][0]["id"], "theirs")
        self.answer(is_yes=True)
        self.press("Upload")
        expect(self.card("Upload a book")).to_contain_text("Stored desk")

        self.answer(is_yes=True, meanwhile=lambda: self.call("PUT", "books/desk", THEIR_BOOK))
        self.press("Delete")
        expect(self.card("Valuation")).to_contain_text("not deleted")
        self.answer(is_yes=True)
        self.press("Delete")
        expect(self.page.get_by_role("button", name="Delete")).to_be_disabled()
        self.assertEqual(self.call("GET", "books")["books"], [])
