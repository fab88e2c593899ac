use serde_json::json;

use super::*;

const SURFACE: &str = "/markets/m/surfaces/U";

fn server_with(fields: Value) -> Server {
    let server = Server::cpu();
    server.put("/markets/m", &with(&market_of(fields), json!({"as_of": "2027-01-04"}))).json(201);
    server
}

#[test]
fn a_grid_takes_the_place_of_the_vol_and_is_shown_beside_its_fit() {
    let server = server_with(json!({"vol": 0.3, "dividend_yield": 0}));
    server.get(SURFACE).problem(404, "not_found");
    let upload = server.send("PUT", SURFACE, "Tenor;90%;100%;110%\n3M;23,5;20,1;n/a\n1Y;22,4;20,5;19,0\n").json(200);
    assert_eq!([&upload["quotes_stored"], &upload["reading"]["axis"]], [&json!(5), &json!("moneyness")]);
    assert_warns(&upload, &["takes the place of the `vol`"]);
    let surface = json!({"expiries": ["3M", "1Y"], "moneyness": [0.9, 1.0, 1.1], "vols": [[0.235, 0.201, null], [0.224, 0.205, 0.19]]});
    assert_eq!(
        server.get("/markets/m").json(200)["underlyings"]["U"],
        json!({"spot": 100, "dividend_yield": 0, "surface": surface})
    );

    let option = Vanilla::new(365.0, 90.0);
    option.assert_implies(&server.price(&option.request(&json!("m"))), 0.224, 0.05);
    let fit = server.get(SURFACE).json(200);
    assert_eq!(
        [&fit["model"], &fit["arbitrages"], &fit["local_vol"][1]["expiry"]],
        [&json!("local_vol"), &json!([]), &json!("1Y")]
    );
    let quote = &fit["quotes"][2];
    assert_eq!([&quote["expiry"], &quote["strike"], &quote["vol"]], [&json!("1Y"), &json!(90.0), &json!(0.224)]);
    assert!((number(&quote["fitted_vol"]) - 0.224).abs() < 1e-4, "{quote}");
}

#[test]
fn a_chain_gives_the_vols_of_its_mids_and_doubts_a_forward_that_parity_denies() {
    let chain = |forward: f64| {
        let mut file = "expiry,type,strike,bid,ask\n2028-01-04,put,40,0,0.05\n".to_owned();
        for strike in [80.0, 100.0, 120.0] {
            let call = discount(365.0) * black(forward, strike, skewed_vol(365.0, strike).powi(2));
            for (kind, mid) in [("call", call), ("put", call - discount(365.0) * (forward - strike))] {
                file += &format!("2028-01-04,{kind},{strike},{:.6},{:.6}\n", mid - 0.05, mid + 0.05);
            }
        }
        file
    };
    let server = server_with(json!({}));
    let upload = server.send("PUT", SURFACE, chain(100.0 / discount(365.0))).json(200);
    assert_eq!(upload["warnings"], json!(["1 of the options have no bid or no ask, and were left out"]));
    let fit = server.get(SURFACE).json(200);
    assert_eq!(fit["quotes"].as_array().unwrap().len(), 3);
    for quote in fit["quotes"].as_array().unwrap() {
        assert!((number(&quote["vol"]) - skewed_vol(365.0, number(&quote["strike"]))).abs() < 1e-6, "{quote}");
    }
    let calls = String::from_iter(chain(105.0).split_inclusive('\n').filter(|row| !row.contains("put")));
    assert_warns(&server.send("PUT", SURFACE, calls).json(200), &["80 at 2028-01-04", "100 at 2028-01-04", "left out"]);
    assert_warns(
        &server.send("PUT", SURFACE, chain(103.0)).json(200),
        &["parity at 2028-01-04", "103.0000", "105.1271"],
    );
}

#[test]
fn a_surface_as_a_market_writes_it_is_stored_with_its_arbitrage_named() {
    let server = server_with(json!({}));
    let surface = json!({"quotes": [[91, 95, 0.2], [91, 100, 0.26], [91, 105, 0.2]]});
    let upload = server.put(SURFACE, &surface).json(200);
    assert_warns(&upload, &["butterfly arbitrage at day 91 and the strike 100"]);
    assert_eq!(
        server.get(SURFACE).json(200)["arbitrages"],
        json!([{"kind": "butterfly", "expiry": 91, "strike": 100.0}])
    );
}

#[test]
fn a_refused_upload_leaves_the_market_as_it_was() {
    let server = server_with(json!({"vol": 0.3}));
    let before = server.get("/markets/m");
    let good = "expiry,strike,vol\n2028-01-04,100,0.2\n";
    let problem = server.send("PUT", SURFACE, format!("{good}2028-01-04,110,-0.2\n")).problem(422, "invalid_file");
    assert_mentions(text(&problem["detail"]), &["row 3", "-0.2"]);
    server.send("PUT", SURFACE, good.replace("2028", "2026")).problem(422, "invalid_market");
    server.send("PUT", "/markets/m/surfaces/V", good).problem(404, "not_found");
    server.send("PUT", "/markets/other/surfaces/U", good).problem(404, "not_found");
    assert_eq!(server.send_with("PUT", SURFACE, &[("If-Match", "\"stale\"")], good).status, 412);
    assert_eq!(server.get("/markets/m").json(200), before.json(200));

    let upload = server.send_with("PUT", SURFACE, &[("If-Match", before.header("etag"))], good);
    assert_eq!(upload.header("etag"), server.get("/markets/m").header("etag"));
    assert_ne!(upload.header("etag"), before.header("etag"));
}
