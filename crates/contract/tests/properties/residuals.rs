//! What the residuals of some term sheets say, word for word.

use payoffd_base::error::{Code, Error, Result};
use payoffd_contract::language::reduce::{History, Reduction, reduce};
use payoffd_contract::language::syntax::Extreme;
use payoffd_contract::language::{InDays, Template};
use payoffd_testing::read_tenv;
use serde_json::{Value, json};

/// `A` closes at 90 plus the day, and any other label at 110 less the day. A day's range is 5 either way.
#[derive(Default)]
struct Past {
    now: i64,
    has_today: bool,
    /// The days on which every choice was taken.
    taken: &'static [i64],
    /// The days without fixings.
    gaps: &'static [i64],
    /// Each share has become two.
    has_split: bool,
}

impl History for Past {
    fn first_open_day(&self, _: &str, _: Option<Extreme>) -> i64 {
        self.now + i64::from(self.has_today)
    }

    fn fixing(&self, label: &str, extreme: Option<Extreme>, _: bool, day: i64) -> Option<f64> {
        let close = if label == "A" { 90 + day } else { 110 - day };
        let beyond = extreme.map_or(0, |extreme| if extreme == Extreme::Low { -5 } else { 5 });
        (!self.gaps.contains(&day)).then_some((close + beyond) as f64)
    }

    fn shares(&self, _: &str, _: i64) -> f64 {
        if self.has_split { 2.0 } else { 1.0 }
    }

    fn missing(&self, label: &str, extreme: Option<Extreme>, _: bool, day: i64) -> Error {
        let label = extreme.map_or(label.to_owned(), |extreme| extreme.of(label));
        Code::MissingFixing.error(format!("{label} on day {day}"))
    }

    fn is_chosen(&self, _: &str, day: i64) -> bool {
        self.taken.contains(&day)
    }
}

fn on(now: i64) -> Past {
    Past { now, ..Past::default() }
}

fn reduced(source: &str, tenv: &Value, past: &Past) -> Result<Reduction> {
    let template = Template::new(&source.replace("PAY", "transfer(you, me)")).unwrap();
    let tenv = read_tenv(&template.signature, tenv.as_object().unwrap(), None);
    template.check_timing(&tenv, &InDays).unwrap();
    reduce(&template, &tenv, past.now, past)
}

#[track_caller]
fn assert_residual(source: &str, tenv: &Value, past: &Past, wanted: &str) -> Reduction {
    let reduction = reduced(source, tenv, past).unwrap();
    let on_one_line = Vec::from_iter(reduction.residual.split_whitespace()).join(" ").replace("( ", "(");
    assert_eq!(on_one_line.replace("[ ", "[").replace("transfer(you, me)", "PAY"), wanted);
    reduction
}

fn days_offered(reduction: &Reduction) -> Vec<i64> {
    reduction.offers.iter().map(|offer| offer.day).collect()
}

#[test]
fn payment_dates_move_with_day_0() {
    let note = "over Dates, pay in PayDates with n = 1 do \
                if(obs(A, 0) >= 105, scale(100 + 3 * n, at(pay, PAY)), next(n + 1)) \
                then scale(min(obs(A, 0), 100), at(last(PayDates), PAY))";
    let tenv = json!({"Dates": [10, 20, 30], "PayDates": [15, 25, 37]});
    let rest = "over [8, 18], pay in [13, 25] with n = 2 do \
                if(obs(A, 0) >= 105, scale(100 + 3 * n, at(pay, PAY)), next(n + 1)) \
                then scale(min(obs(A, 0), 100), translate(7, PAY))";
    assert_residual(note, &tenv, &on(12), rest);
    assert_residual(note, &tenv, &on(22), "scale(106, translate(3, PAY))");
    let ended = assert_residual(note, &tenv, &on(26), "zero");
    assert_eq!(Vec::from_iter(ended.transfers.iter().map(|it| (it.day, it.amount))), [(25, 106.0)]);
}

const COUPON: &str = "scale(mean(cond(at(d, obs(A, 0)) > 91, 1, 0) for d in period(Fixings)), PAY)";

fn periods() -> Value {
    json!({"Dates": [8, 10, 12], "Fixings": Vec::from_iter(1..=12)})
}

#[test]
fn the_period_that_has_begun_is_written_out_and_the_later_ones_stay_a_loop() {
    let rest = "translate(4, \
                both(scale((2 + sum(cond(at(d, obs(A, 0)) > 91, 1, 0) for d in [0, 1, 2, 3, 4])) / 8, PAY), \
                over [2, 4] do both(scale(mean(cond(at(d, obs(A, 0)) > 91, 1, 0) for d in period([5, 6, 7, 8])), PAY), \
                next()) then zero))";
    assert_residual(&format!("over Dates do both({COUPON}, next()) then zero"), &periods(), &on(4), rest);
}

#[test]
fn a_period_that_has_begun_stays_in_a_loop_with_a_choice() {
    let note = format!("over Dates do both({COUPON}, if(chooses(you, Call), PAY, next())) then PAY");
    let rest = "over [0, 2, 4], date in [1, 2, 3] do both(scale(cond(date == 1, 0.875, \
                sum(cond(at(d, obs(A, 0)) > 91, 1, 0) for d in period([1, 2, 3, 4])) \
                / count(period([1, 2, 3, 4]))), PAY), \
                if(chooses(you, Call), PAY, next())) then PAY";
    assert!(!assert_residual(&note, &periods(), &Past { has_today: true, ..on(8) }, rest).looks_back);
}

#[test]
fn a_list_in_the_state_is_spelt_out() {
    let note = "over Dates with hit = [false for u in Basket] do \
                let seen = [h or obs(u, 0) / at(0, obs(u, 0)) >= 1.1 for h in hit, u in Basket] in \
                if(every(h for h in seen), scale(110, PAY), next(seen)) then zero";
    let rest = "over [8, 18] with hit = [x == 1 for x in [1, 0]] do \
                let seen = [h or obs(u, 0) / x >= 1.1 for h in hit, u in [A, B], x in [90, 110]] in \
                if(every(h for h in seen), scale(110, PAY), next(seen)) then zero";
    assert_residual(note, &json!({"Dates": [10, 20, 30], "Basket": ["A", "B"]}), &on(12), rest);
}

#[test]
fn a_ranked_basket_keeps_its_sort_until_it_is_fixed() {
    let option =
        "translate(9, scale(sum(w * p for p in sorted([obs(u, 0) for u in Basket]), w in Weights), at(12, PAY)))";
    let tenv = json!({"Basket": ["B", "A"], "Weights": [0.25, 0.75]});
    let rest = "translate(4, scale(sum(x * p for p in sorted([obs(u, 0) for u in [B, A]]), x in [0.25, 0.75]), \
                translate(3, PAY)))";
    assert_residual(option, &tenv, &on(5), rest);
    assert_residual(option, &tenv, &on(10), "scale(100.5, translate(2, PAY))");
}

#[test]
fn a_list_that_is_worked_out_is_taken_apart_by_position() {
    let shares = "over [1] with held = [1 for u in [A, B]] do next([obs(u, 0) for u in [A, B]]) \
                  then all[scale(n, transfer(you, me, u)) for n in held, u in [A, B]]";
    let each =
        "all[if(i == 1, scale(n, transfer(you, me, A)), scale(n, transfer(you, me, B))) for n in held, i in [1, 2]]";
    let rest = format!("over [1] with held = [1, 1] do next([obs(u, 0) for u in [A, B]]) then {each}");
    assert_residual(shares, &json!({}), &on(0), &rest);

    let flags = "over [1, 2], up in [obs(u, 0) > 100 for u in [A, B]] do \
                 both(if(up, scale(obs(A, -2), PAY), zero), next()) then zero";
    let rest = "let up_list = [obs(u, 0) > 100 for u in [A, B]] in \
                let up = any(i == 1 and x for x in up_list, i in [1, 2]) in \
                translate(1, both(if(up, scale(89, PAY), zero), \
                over [1], up_1 in [any(i == j and x for x in up_list, i in [1, 2]) for j in [2]] do \
                both(if(up_1, scale(obs(A, -2), PAY), zero), next()) then zero))";
    assert_residual(flags, &json!({}), &on(0), rest);
}

#[test]
fn ten_years_of_daily_fixings_on_a_basket_leave_a_residual_little_longer_than_their_schedule() {
    let coupon = "mean(cond(every(at(d, obs(u, 0)) > 0.7 * at(0, obs(u, 0)) for u in Basket), 1, 0) \
                  for d in period(Days))";
    let dates = Vec::from_iter((1..=40).map(|at| 91 * at));
    let basket = Vec::from_iter((0..20).map(|at| format!("U{at}")));
    let tenv = json!({"Dates": dates, "Days": Vec::from_iter(1..=3640), "Basket": basket});
    for ends in ["obs(A, 0) > 1000", "chooses(you, Call)"] {
        let note = format!("over Dates do both(scale({coupon}, PAY), if({ends}, PAY, next())) then PAY");
        let reduction = reduced(&note, &tenv, &on(100)).unwrap();
        let bytes = reduction.residual.len();
        assert!(!reduction.looks_back && bytes < 25_000, "{ends}: {bytes} bytes");
    }
}

#[test]
fn a_list_lacks_a_fixing_only_where_that_item_is_needed() {
    let source =
        |amount| format!("translate(9, let xs = [at(d, low(A, 0)) for d in [1, 2, 8]] in scale({amount}, PAY))");
    let past = Past { gaps: &[2], ..on(5) };
    assert_residual(&source("first(xs) + count(xs)"), &json!({}), &past, "translate(4, scale(89, PAY))");
    let error = reduced(&source("sum(x for x in xs)"), &json!({}), &past).err().unwrap();
    assert_eq!(error.message, "A.low on day 2");
}

#[test]
fn past_lows_are_fixings_and_later_ones_count_in_the_shares_of_now() {
    let lookback = "translate(9, scale(obs(A, 0) - acc(m -> min(m, low(A, 0)), 9, obs(A, 0)), PAY))";
    let rest = "translate(4, scale(2 * obs(A, 0) - acc(m -> min(m, 2 * low(A, 0)), 5, 86), PAY))";
    assert_residual(lookback, &json!({}), &Past { has_split: true, ..on(5) }, rest);
}

#[test]
fn an_american_option_keeps_its_window_until_it_is_exercised() {
    let put = "ifWithin(chooses(me, Exercise), 30, scale(100 - obs(A, 0), PAY), zero)";
    let fixed = Past { has_today: true, ..on(3) };
    let open = assert_residual(put, &json!({}), &fixed, &put.replace("30", "27"));
    assert_eq!((days_offered(&open), open.looks_back), (vec![0, 1, 2, 3], false));
    assert_residual(put, &json!({}), &Past { taken: &[3], ..fixed }, "scale(7, PAY)");
    let ended = assert_residual(put, &json!({}), &Past { taken: &[1, 2], ..fixed }, "zero");
    assert_eq!(days_offered(&ended), [0, 1]);
}

#[test]
fn a_swing_counts_the_rights_that_were_taken() {
    let swing = "over Dates with left = 2 do \
                 if(left > 0 and chooses(me, Take), both(scale(obs(A, 0), PAY), next(left - 1)), next(left)) then zero";
    let tenv = json!({"Dates": [1, 2, 3, 4, 5]});
    let rest = |dates: &str, left: &str| swing.replace("Dates", dates).replace("= 2", left);
    let today = format!("both(scale(obs(A, 0), PAY), {})", rest("[1, 2]", "= 1"));
    assert_residual(swing, &tenv, &Past { taken: &[3], ..on(3) }, &today);
    let used_up = assert_residual(swing, &tenv, &Past { taken: &[1, 2], ..on(4) }, &rest("[0, 1]", "= 0"));
    assert_eq!(days_offered(&used_up), [1, 2]);
}

#[test]
fn a_party_that_only_chooses_stays_a_party() {
    let source = "both(transfer(bank, me), translate(5, if(chooses(bank, Call), PAY, zero)))";
    let rest = "both(transfer(bank, bank), translate(3, if(chooses(bank, Call), PAY, zero)))";
    assert_residual(source, &json!({}), &on(2), rest);
}

#[test]
fn a_loop_with_a_choice_looks_back_and_a_choice_that_must_stand_twice_is_refused() {
    let cliquet = "over [10, 20] do if(chooses(me, Stop), scale(obs(A, -10), PAY), next()) then zero";
    assert!(assert_residual(cliquet, &json!({}), &on(5), &cliquet.replace("10, 20", "5, 15")).looks_back);
    let options = "over [1, 2] do both(translate(9, if(chooses(me, Take), PAY, zero)), next()) then zero";
    let error = reduced(options, &json!({}), &on(5)).err().unwrap();
    assert!(error.message.contains("`Take` would stand in it twice"), "{error}");
}
