//! Options on a foreign share: paid in its own currency, or as a quanto.

use serde_json::{Value, json};

use super::{ROOT, names, source};
use crate::checks::*;
use crate::database::Database;
use crate::formulas::call;
use crate::server::Server;
use crate::term_sheets::items;

const YEN: f64 = 0.0065;

/// `T` is quoted in yen.
fn tokyo() -> Value {
    let more = json!({
        "underlyings": {"T": {"spot": 3000, "vol": 0.25, "currency": "JPY"}},
        "currencies": {"JPY": {"spot": YEN, "rate": 0.005, "vol": 0.1}},
        "correlations": [["T", "JPY", -0.3]],
    });
    with(&market(), more)
}

fn yen_call(more: Value) -> Value {
    with(&json!({"instrument": "european-call", "tenv": {"U": "T", "T": 365, "K": 3000}, "market": tokyo()}), more)
}

#[test]
fn a_yen_call_is_paid_in_yen_or_is_warned_of() {
    let server = Server::cpu();
    let in_yen = server.price(&yen_call(json!({"tenv": {"PayCcy": "JPY"}})));
    assert_estimates(&in_yen, YEN * call(3000.0, 3000.0, 0.005, 0.25, 365.0));
    assert_eq!(in_yen["warnings"], json!([]));

    let growth = 0.005 + 0.3 * 0.25 * 0.1;
    let unsaid = server.price(&yen_call(json!({})));
    assert_estimates(&unsaid, call(3000.0, 3000.0, growth, 0.25, 365.0) * (growth - RATE).exp());
    assert_warns(&unsaid, &["`T`", "quanto", "`PayCcy`", "\"JPY\"", "\"USD\""]);
    let meant = server.price(&yen_call(json!({"tenv": {"PayCcy": "USD"}})));
    assert_eq!((&meant["price"], &meant["warnings"]), (&unsaid["price"], &json!([])));

    let ended = json!({"now": 400, "tenv": {"PayCcy": "JPY"}, "market": {"fixings": {"T": {"365": 3200}}}});
    let flow = &server.post("/advance", &yen_call(ended)).json(200)["cashflows"][0];
    assert_eq!((&flow["asset"], &flow["amount"]), (&json!("JPY"), &json!(200.0)));
}

/// The market `demo` in dollars, and the same as someone who counts in francs sees it. The franc is pegged at 2.
fn demo_markets(server: &Server) -> [Value; 2] {
    let home = server.get("/markets/demo").json(200);
    let quoted = json!({"currency": "USD"});
    let abroad = json!({
        "currency": "CHF",
        "underlyings": {"AAPL": quoted, "MSFT": quoted, "SPX": quoted},
        "currencies": {"USD": {"spot": 0.5, "rate": home["rate"], "vol": 0}},
    });
    let mut abroad = with(&home, abroad);
    let unrelated = ["AAPL", "MSFT", "SPX"].map(|name| json!([name, "USD", 0]));
    abroad["correlations"].as_array_mut().unwrap().extend(unrelated);
    [home, abroad]
}

#[test]
fn every_template_in_price_units_can_pay_in_them_and_no_other_warns() {
    let server = Server::cpu();
    let [home, abroad] = demo_markets(&server);
    let mut in_price_units = Vec::new();
    for name in names().iter().filter(|name| !name.contains("fx-swap") && server.example(name)["market"] == "demo") {
        let mut example = with(&server.example(name), json!({"paths": 1024, "market": abroad}));
        if name == "target-redemption-forward" {
            example = with(&example, json!({"tenv": {"U": "AAPL", "K": 250, "Target": 30}}));
        }
        let unsaid = server.price(&example);
        if !items(&unsaid["warnings"]).iter().any(|warning| text(warning).contains("quanto")) {
            continue;
        }
        let paid = server.price(&with(&example, json!({"tenv": {"PayCcy": "USD"}})));
        assert!(!paid["warnings"].to_string().contains("quanto"), "{name}: {paid}");
        example["market"] = home.clone();
        let at_home = number(&server.price(&example)["price"]);
        // A share that is delivered is no quanto, whatever is paid for it.
        if !["daily-accumulator", "physical-reverse-convertible"].contains(&name.as_str()) {
            assert_relative(&unsaid, at_home, 1e-9);
        }
        assert_relative(&paid, at_home / 2.0, 1e-9);
        in_price_units.push(name.clone());
    }
    let expected = "accumulator american-option asian-average-price asian-average-strike bermudan-option chooser \
                    compound-option continuous-double-knock-out continuous-fixed-lookback continuous-knock-in \
                    continuous-knock-out continuous-lookback daily-accumulator double-knock-out european-call \
                    european-put forward forward-start knock-in knock-out lookback paper-payment-and-option \
                    parisian-knock-in parisian-knock-out physical-reverse-convertible spread swing-option \
                    target-redemption-forward window-knock-out";
    assert_eq!(in_price_units.join(" "), expected);
}

#[test]
fn the_papers_call_names_its_currency_by_its_own_label() {
    let server = Server::cpu();
    let request = json!({"instrument": "paper-option", "tenv": {"AAPL": "T", "T": 365, "S": 3000}, "market": tokyo()});
    assert_warns(&server.price(&request), &["quanto", "set `USD`", "\"JPY\""]);
    for currency in ["JPY", "USD"] {
        assert_eq!(server.price(&with(&request, json!({"tenv": {"USD": currency}})))["warnings"], json!([]));
    }
}

#[test]
fn a_market_that_has_an_asset_of_that_name_keeps_it() {
    let market = json!({"underlyings": {"PayCcy": {"spot": 7}}});
    assert_exact(&Server::cpu().price(&with(&request("transfer(you, me, PayCcy)"), json!({"market": market}))), 7.0);
}

#[test]
fn a_store_of_the_first_release_gains_the_new_versions_and_its_trades_keep_their_prices() {
    let database = Database::empty();
    std::fs::copy(format!("{ROOT}/tests/fixtures/0.1.0/sqlite.db"), database.path()).unwrap();
    let server = Server::start(&database, &[]);
    server.put("/markets/default", &tokyo()).json(201);
    let newest = server.get("/instruments/european-call").json(200);
    assert_eq!((&newest["version"], text(&newest["source"])), (&json!(2), source("european-call").as_str()));

    // The store's `european-put` is a user's own.
    let is_upgraded = |name: &String| server.get(&format!("/instruments/{name}")).json(200)["version"] == 2;
    let upgraded = names().into_iter().filter(|name| source(name).contains("PayCcy") && name != "european-put");
    let upgraded = Vec::from_iter(upgraded.filter(is_upgraded));
    assert_eq!(upgraded.len(), 14);
    for name in &upgraded {
        let example = with(&server.example(name), json!({"paths": 1024}));
        let first = with(&example, json!({"instrument": format!("{name}@1")}));
        assert_eq!(server.price(&first)["price"], server.price(&example)["price"], "{name}");
        if example["tenv"]["U"].is_string() {
            assert_warns(&server.price(&with(&first, json!({"tenv": {"U": "SAP"}}))), &["quanto", "newest version"]);
        }
    }
    let trade = json!({"id": "old", "instrument": "european-call@1", "tenv": yen_call(json!({}))["tenv"]});
    server.put("/books/old", &json!({"trades": [trade]})).json(201);
    let valued = &server.get("/books/old/value").json(200)["trades"][0];
    assert_eq!(valued["price"], server.price(&yen_call(json!({})))["price"]);
    assert_warns(valued, &["quanto", "newest version of `european-call`", "`PayCcy`"]);
}
