//! Year fractions from a day count, and the warning for one accrual that is repeated onto a stub.

use serde_json::{Value, json};

use super::{assert_close, items};
use crate::checks::*;
use crate::server::{Server, payoffd};

/// Its periods are 184, 182 and 26 days long, and 2028 is a leap year.
fn bond(accruals: Value) -> Value {
    let dates = json!({"to": "2028-03-31", "every": "6M"});
    let tenv = json!({"Dates": dates, "Accruals": accruals, "Rate": 1, "Notional": 1});
    json!({"instrument": "coupon-bond", "tenv": tenv, "start": "2027-03-05", "market": {"currency": "USD", "rate": 0}})
}

fn counted(day_count: &str) -> Value {
    json!({"of": "Dates", "day_count": day_count})
}

/// The price of [`bond`] under 30/360.
const BOND_BASIS_PRICE: f64 = 2.0 + 26.0 / 360.0;

/// The coupons that `request` has paid once it has ended.
#[track_caller]
fn assert_coupons(server: &Server, request: &Value, expected: &[f64]) {
    let ended = server.post("/advance", &with(request, json!({"now": 2000}))).json(200);
    let paid: Vec<f64> = items(&ended["cashflows"]).iter().map(|flow| number(&flow["amount"])).collect();
    let coupons: Vec<f64> = paid.into_iter().map(f64::fract).filter(|coupon| *coupon != 0.0).collect();
    assert_eq!((coupons.len(), &ended["warnings"]), (expected.len(), &json!([])), "{ended}");
    coupons.iter().zip(expected).for_each(|(coupon, expected)| assert_close(*coupon, *expected, &ended.to_string()));
}

#[test]
fn each_day_count_gives_each_period_its_own_fraction() {
    let server = Server::cpu();
    for (day_count, fractions) in [
        ("30/360", [0.5, 0.5, 26.0 / 360.0]),
        ("30E/360", [0.5, 0.5, 25.0 / 360.0]),
        ("ACT/360", [184.0 / 360.0, 182.0 / 360.0, 26.0 / 360.0]),
        ("ACT/365F", [184.0 / 365.0, 182.0 / 365.0, 26.0 / 365.0]),
        ("ACT/ACT", [184.0 / 365.0, 118.0 / 365.0 + 64.0 / 366.0, 26.0 / 366.0]),
    ] {
        let request = bond(counted(day_count));
        assert_coupons(&server, &request, &fractions);
        assert_exact(&server.price(&request), 1.0 + fractions.iter().sum::<f64>());
    }
}

#[test]
fn periods_run_from_the_rules_from_or_day_0_to_the_rolled_dates() {
    let server = Server::cpu();
    let actual = |more| with(&bond(counted("ACT/360")), more);
    let seasoned = json!({"start": "2027-06-01", "tenv": {"Dates": {"from": "2027-03-05"}}});
    assert_coupons(&server, &actual(seasoned), &[184.0, 182.0, 26.0].map(|days| days / 360.0));
    // Both 5 September 2027 and 5 March 2028 are Sundays, and the first is followed by Labor Day.
    let rolled = json!({"market": {"calendar": "NYSE"}});
    assert_coupons(&server, &actual(rolled), &[186.0, 181.0, 25.0].map(|days| days / 360.0));
    let undated = json!({"start": null, "tenv": {"Dates": [45, 135]}});
    assert_coupons(&server, &actual(undated), &[0.125, 0.25]);
}

#[test]
fn a_day_count_is_read_wherever_a_tenv_is() {
    let server = Server::cpu();
    let request = bond(counted("30/360"));
    server.put("/markets/default", &request["market"]).json(201);
    let [dates, accruals] = ["Dates", "Accruals"].map(|name| request["tenv"][name].to_string());

    let encoded = |json: &str| json.bytes().map(|byte| format!("%{byte:02X}")).collect::<String>();
    let query = format!("tenv.Dates={}&tenv.Accruals={}", encoded(&dates), encoded(&accruals));
    let url = format!("/price?instrument=coupon-bond&start=2027-03-05&tenv.Rate=1&tenv.Notional=1&{query}");
    assert_exact(&server.get(&url).json(200), BOND_BASIS_PRICE);

    // Here the list has a slot before its schedule's.
    let source = "scale(1 + sum(a for a in Accruals), translate(last(Dates), transfer(you, me)))";
    let defaults = json!({"Accruals": counted("30/360")});
    server.post("/instruments", &json!({"name": "sum", "source": source, "defaults": defaults})).json(201);
    let by_default = json!({"instrument": "sum", "start": "2027-03-05", "tenv": {"Dates": request["tenv"]["Dates"]}});
    assert_exact(&server.price(&by_default), BOND_BASIS_PRICE);

    let trade = json!({"id": "a", "instrument": "coupon-bond", "start": "2027-03-05", "tenv": request["tenv"]});
    let [dates, accruals] = [dates, accruals].map(|json| json.replace('"', "\"\""));
    let file =
        format!("Product,Start,Rate,Notional,Dates,Accruals\ncoupon-bond,2027-03-05,1,1,\"{dates}\",\"{accruals}\"\n");
    for (name, book) in [("json", json!({"trades": [trade]}).to_string()), ("csv", file)] {
        assert_eq!(server.send("PUT", &format!("/books/{name}"), book).json(201)["warnings"], json!([]));
        assert_exact(&server.get(&format!("/books/{name}/value?now=0")).json(200)["total"], BOND_BASIS_PRICE);
    }

    let folder = tempfile::TempDir::new().unwrap();
    std::fs::write(folder.path().join("bond.json"), request.to_string()).unwrap();
    let output = payoffd().args(["price", "bond.json"]).current_dir(&folder).output().unwrap();
    assert_exact(&serde_json::from_slice(&output.stdout).unwrap(), BOND_BASIS_PRICE);
}

#[test]
fn a_day_count_that_cannot_be_applied_is_refused() {
    let server = Server::cpu();
    let in_days = json!({"start": null, "tenv": {"Dates": [45, 135]}});
    let later_loop =
        "translate(10, over Dates, a in Accruals do scale(Rate * Notional * a, transfer(you, me)) then zero)";
    let adrift = json!({"instrument": null, "source": later_loop, "tenv": {"Dates": [45, 135]}});
    for (more, pointer, word) in [
        (json!({"tenv": {"Accruals": {"of": "dates"}}}), "/of", "did you mean `Dates`?"),
        (json!({"tenv": {"Accruals": {"of": "Rate"}}}), "/of", "schedules"),
        (json!({"tenv": {"Accruals": {"day_count": "ACT/365"}}}), "/day_count", "\"ACT/365F\""),
        (json!({"tenv": {"Accruals": {"day_count": null}}}), "/day_count", "needs the field"),
        (json!({"tenv": {"Accruals": "30/360"}}), "", "\"day_count\""),
        (in_days, "/day_count", "`start`"),
        (adrift, "/day_count", "does not count from day 0"),
    ] {
        let problem = server.post("/price", &with(&bond(counted("30/360")), more)).problem(422, "invalid_parameter");
        assert_eq!(problem["pointer"], format!("/tenv/Accruals{pointer}"));
        assert_mentions(text(&problem["detail"]), &[word]);
    }
    let tenv = &bond(counted("30/365"))["tenv"];
    let book = json!({"trades": [{"id": "a", "instrument": "coupon-bond", "tenv": tenv}]});
    let problem = server.put("/books/b", &book).problem(422, "invalid_parameter");
    assert_eq!(problem["pointer"], "/trades/0/tenv/Accruals/day_count");
}

#[test]
fn one_accrual_on_a_stub_is_warned_of() {
    let server = Server::cpu();
    let half_years = |more| with(&bond(json!(0.5)), more);
    for (more, words) in [
        (json!({}), ["2028-03-05", "2028-03-31", "26 days"]),
        (json!({"market": {"calendar": "NYSE"}}), ["2028-03-06 (rolled from 2028-03-05)", "2028-03-31", "25 days"]),
        (json!({"tenv": {"Dates": {"to": "2027-05-05"}}}), ["2027-03-05", "2027-05-05", "61 days"]),
        (json!({"tenv": {"Dates": ["2027-04-05", "2027-10-05"]}}), ["2027-03-05", "2027-04-05", "31 days"]),
        (json!({"start": null, "tenv": {"Dates": [182, 365, 640]}}), ["day 365", "day 640", "275 days"]),
    ] {
        for route in ["/price", "/advance"] {
            let reply = server.post(route, &half_years(more.clone())).json(200);
            assert_warns(&reply, &[&["`Accruals`", "\"day_count\""], &words[..]].concat());
        }
    }
    let two_legs = "over Dates, a in Accruals, b in Bases do \
                    let net = Rate * a - b in both(scale(Notional * net, transfer(you, me)), next()) then zero";
    let reply = server.price(&half_years(json!({"instrument": null, "source": two_legs, "tenv": {"Bases": 0.5}})));
    assert_eq!(items(&reply["warnings"]).len(), 1);
    assert_warns(&reply, &["`Accruals`", "`Bases`"]);
}

#[test]
fn whole_periods_and_numbers_that_are_not_accruals_are_not_warned_of() {
    let server = Server::cpu();
    let rolled = |every: &str, years: f64| {
        let tenv = json!({"Dates": {"to": "2047-03-05", "every": every}, "Accruals": years});
        with(&bond(json!(0)), json!({"tenv": tenv, "market": {"calendar": ["TARGET", "London"]}}))
    };
    let remaining_coupons = with(&bond(json!(0.5)), json!({"start": null, "tenv": {"Dates": [40, 222, 405]}}));
    let trigger_of_1 =
        with(&server.example("autocallable"), json!({"tenv": {"Dates": [365, 730, 800], "Triggers": 1}}));
    let listed = bond(json!([0.5, 0.5, 0.5]));
    let regular = [rolled("1M", 1.0 / 12.0), rolled("3M", 0.25), rolled("1Y", 1.0)];
    for request in regular.into_iter().chain([remaining_coupons, trigger_of_1, listed, bond(json!(0.03))]) {
        assert_eq!(server.price(&request)["warnings"], json!([]), "{request}");
    }
}
