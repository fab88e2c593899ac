"""The payoff diagram, the scenario grid and solving."""

from urllib.parse import urlencode

from harness import CALL_VIEW, PageTest, black_scholes, market, number
from playwright.sync_api import expect

KNOCK_OUT = "ifWithin(low(ACME, 0) <= 80.5, 30, zero, scale(obs(ACME, 0), transfer(you, me)))"


class Payoffs(PageTest):
    def open_source(self, source, **settings):
        self.open("templates?" + urlencode({"source": source, "market": "flat", "paths": 1024, **settings}))

    def payoffs(self):
        """By the move of the spot, in percent."""
        chart = self.card("Payoff").locator(".chart")
        expect(chart.locator(".line")).to_be_attached()
        readings = chart.evaluate("""chart => Array.from({length: 121}, (_, at) => {
            chart.dispatchEvent(new KeyboardEvent('keydown', {key: at ? 'ArrowRight' : 'Home'}));
            return [...chart.querySelectorAll('.tip div')].map((line) => line.textContent);
        })""")
        return {number(level.split("·")[1]): number(payoff) for level, payoff in readings}

    def assert_payoffs(self, formula):
        found = self.payoffs()
        self.assertEqual(list(found), list(range(-60, 61)))
        for move, payoff in found.items():
            self.assertAlmostEqual(payoff, formula(move), delta=0.001, msg=f"at {move}%")

    def test_a_call_pays_its_intrinsic_value_whatever_the_rates_and_the_smile(self):
        self.open("price?instrument=european-call&market=demo-smile&tenv.U=AAPL&tenv.T=365&tenv.K=260&paths=1024")
        self.assert_payoffs(lambda move: max(250 * (1 + move / 100) - 260, 0))

    def test_a_strike_that_is_set_today_misses_the_jump(self):
        self.open_source("translate(30, scale(obs(ACME, 0) - obs(ACME, -30), transfer(you, me)))")
        self.assert_payoffs(lambda move: move)

    def test_a_barrier_is_drawn_with_the_path_that_it_assumes(self):
        self.open_source(KNOCK_OUT)
        self.assert_payoffs(lambda move: 100 + move if move > -20 else 0)
        expect(self.card("Payoff")).to_contain_text("if ACME jumps there after today and no price moves again")
        expect(self.card("Payoff")).not_to_contain_text("warning")

    def test_a_seasoned_trade_reads_its_uploaded_history(self):
        self.call("PUT", "markets/seasoned", {**market(), "as_of": "2027-03-03"})
        self.call("PUT", "markets/seasoned/fixings/ACME", {"2027-03-01": 90, "2027-03-02": 94, "2027-03-03": 98})
        self.call("PUT", "markets/seasoned/fixings/ACME.low", {"2027-03-02": 91})
        source = "translate(3, scale(obs(ACME, 0) + obs(ACME, -1) + low(ACME, -2) + obs(ACME, -3), transfer(you, me)))"
        self.open_source(source, market="seasoned", start="2027-03-01")
        self.assert_payoffs(lambda move: 100 + move + 98 + 91 + 90)

    def test_one_of_several_spots_can_move_alone(self):
        self.open_source("translate(30, scale(obs(AAPL, 0) - obs(MSFT, 0), transfer(you, me)))", market="demo")
        self.assert_payoffs(lambda move: (250 - 480) * (1 + move / 100))
        self.field("Spot to move", "Payoff").select_option("AAPL")
        self.assert_payoffs(lambda move: 250 * (1 + move / 100) - 480)


class Scenarios(PageTest):
    def rows(self):
        expect(self.card("Scenarios").get_by_role("table")).to_be_visible()
        return [row.locator("th, td").all_inner_texts() for row in self.card("Scenarios").get_by_role("row").all()]

    def test_each_cell_is_the_profit_of_black_scholes(self):
        self.open(CALL_VIEW)
        self.field("Step of the spot").select_option("10%")
        heading, *rows = self.rows()
        moves = [number(text) for text in heading[1:]]
        self.assertEqual(moves, [-30, -20, -10, 0, 10, 20, 30])
        self.assertEqual([number(row[0]) for row in rows], [4, 2, 0, -2, -4])
        for points, *cells in rows:
            for move, cell in zip(moves, cells, strict=True):
                price, _ = black_scholes(spot=100 + move, vol=0.2 + number(points) / 100)
                self.assertAlmostEqual(number(cell), price - black_scholes()[0], delta=0.06)

    def test_a_vol_that_would_be_negative_leaves_a_gap(self):
        self.call("PUT", "markets/calm", {**market(), "underlyings": {"ACME": {"spot": 100, "vol": 0.03}}})
        self.open(CALL_VIEW.replace("flat", "calm"))
        *_, last_priced, refused = self.rows()
        self.assertNotIn("–", last_priced)
        self.assertEqual(refused[1:], ["–"] * 7)
        expect(self.card("Scenarios").get_by_role("alert")).to_contain_text("7 of 35")


class Solving(PageTest):
    def test_a_strike_is_solved_for_and_used(self):
        self.open(CALL_VIEW)
        self.field("Solve for").select_option("K")
        target, _ = black_scholes(strike=112)
        self.field("Target price").fill(f"{target:.6f}")
        self.press("Solve")
        self.assertAlmostEqual(number(self.field("Solution").inner_text()), 112, delta=0.02)
        self.press("Use it")
        self.assertAlmostEqual(float(self.field("K").input_value()), 112, delta=0.02)
        self.assertAlmostEqual(self.value(), target, delta=0.001)

    def test_a_solution_never_stands_beside_other_inputs(self):
        self.open(f"{CALL_VIEW}&solve.price=5")
        for label, text in [("T", "180"), ("Target price", "-1")]:
            self.press("Solve")
            expect(self.field("Solution")).to_be_visible()
            self.field(label).fill(text)
            self.assertEqual(self.field("Solution").count(), 0)
        self.press("Solve")
        expect(self.card("Solve").get_by_role("alert")).to_contain_text("no solution")
        expect(self.field("Value")).to_be_visible()
