use serde_json::json;

use super::*;

#[test]
fn a_bad_surface_model_or_dividend_is_refused_by_its_place_and_nothing_is_stored() {
    let server = Server::cpu();
    let grid = json!({"expiries": [91, 365], "strikes": [90, 110], "vols": [[0.22, 0.2], [0.21, 0.2]]});
    let changed = |fields: Value| json!({"surface": with(&grid, fields)});
    let deltas = json!({"expiries": [365], "atm": [0.1], "rr25": [0.01], "bf25": [0.003], "delta": "spot", "premium_adjusted": false});
    let by_delta = |fields: Value| json!({"surface": with(&deltas, fields)});
    for (fields, pointer, words) in [
        (changed(json!({"vols": [[0.22, 0.2], [21, 0.2]]})), "/surface/vols/1/0", "\"21%\""),
        (changed(json!({"vols": [[0.22, 0], [0.21, 0.2]]})), "/surface/vols/0/1", "null for a gap"),
        (changed(json!({"vols": [[0.22, 0.2], [0.21]]})), "/surface/vols/1", "1 vols at day 365, for 2 strikes"),
        (changed(json!({"vols": [[0.22, 0.2]]})), "/surface/vols", "2 `expiries`"),
        (changed(json!({"vols": [[null, null], [null, null]]})), "/surface", "no vols"),
        (changed(json!({"expiries": [0.25, 1]})), "/surface/expiries/0", "whole days"),
        (changed(json!({"expiries": [365, "1Y"]})), "/surface", "two vols"),
        (changed(json!({"strikes": [90, -1]})), "/surface/strikes/1", "above 0"),
        (changed(json!({"strikes": null, "moneyness": [90, 110]})), "/surface/moneyness/0", "\"90%\""),
        (changed(json!({"moneyness": [0.9, 1.1]})), "/surface/moneyness", "both"),
        (changed(json!({"quotes": [[91, 100, 0.2]]})), "/surface/expiries", "one form"),
        (by_delta(json!({"delta": null})), "/surface/delta", "never guessed"),
        (by_delta(json!({"premium_adjusted": null})), "/surface/premium_adjusted", "never guessed"),
        (by_delta(json!({"rr10": [0.02]})), "/surface/bf10", "no `bf10`"),
        (by_delta(json!({"rr25": [0.3]})), "/surface", "25-delta put"),
        (json!({"surface": grid, "vol": 0.2}), "/surface", "both `vol` and `surface`"),
        (json!({"vol": 0.2, "model": "local_vol"}), "/model", "needs a `surface`"),
        (json!({"heston": with(&heston(), json!({"rho": -70}))}), "/heston/rho", "from -1 to 1"),
        (json!({"dividends": [[30, -1]]}), "/dividends/0/1", "0 or more"),
        (json!({"dividends": [[30, "100%"]]}), "/dividends/0/1", "under \"100%\""),
        (json!({"dividends": [[30, 1]], "future": true}), "/dividends", "a future"),
        (json!({"dividends": [[30, 101]], "surface": grid}), "/dividends", "spot only 100"),
        (json!({"dividends": [[400, 93]], "surface": grid}), "/surface", "as percentages"),
    ] {
        let problem = server.put("/markets/bad", &market_of(fields)).problem(422, "invalid_market");
        assert_eq!(problem["pointer"], format!("/underlyings/U{pointer}"), "{problem}");
        assert_mentions(text(&problem["detail"]), &[words]);
    }
    server.get("/markets/bad").problem(404, "not_found");
}

#[test]
fn a_shift_that_leaves_no_vol_is_refused() {
    let server = Server::cpu();
    for fields in [json!({"surface": skew()}), json!({"heston": heston()})] {
        let request =
            with(&Vanilla::new(91.0, 100.0).request(&market_of(fields)), json!({"shift": {"vol": {"U": -0.21}}}));
        assert_eq!(server.post("/price", &request).problem(422, "invalid_request")["pointer"], "/shift/vol");
    }
}

#[test]
fn quotes_expiries_dividends_and_steps_have_limits() {
    let server = Server::cpu();
    let quotes = |expiries: usize, strikes: usize| {
        let quotes: Value = (1..=expiries).flat_map(|day| (1..=strikes).map(move |at| json!([day, at, 0.2]))).collect();
        json!({"surface": {"quotes": quotes}})
    };
    let dividends = |count: usize| json!({"dividends": vec![json!([30, 0.01]); count]});
    for (name, within, over) in [
        ("a", quotes(1, 5_000), quotes(1, 5_001)),
        ("b", quotes(100, 1), quotes(101, 1)),
        ("c", dividends(1_000), dividends(1_001)),
    ] {
        server.put(&format!("/markets/{name}"), &market_of(within)).json(201);
        server.put(&format!("/markets/{name}"), &market_of(over)).problem(422, "limit_exceeded");
    }
    let request =
        with(&Vanilla::new(365.0, 100.0).request(&market_of(json!({"heston": heston()}))), json!({"step_days": 1e-9}));
    assert_mentions(text(&server.post("/price", &request).problem(422, "limit_exceeded")["detail"]), &["`step_days`"]);
}
