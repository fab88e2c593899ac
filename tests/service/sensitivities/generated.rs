//! Generated contracts on generated markets, against differences.

use fastrand::Rng;
use payoffd_testing::{Case, PRICES};

use super::differences::{Move, Trial, assert_none, faults, moved};
use super::*;

const CASES: usize = 150;

/// The contracts last a few days, so the vols are high enough to reach their levels, which lie around 1.
fn generated_market(random: &mut Rng) -> Value {
    let mut between = |least: f64, most: f64| least + (most - least) * random.f64();
    let mut market = json!({
        "currency": "USD",
        "rate": [[5, between(0.0, 0.2)], [30, between(0.0, 0.2)]],
        "events": {"E": {"hazard_rate": between(0.5, 0.8)}},
        "correlations": [["A", "B", between(-0.4, 0.6)], ["C", "A", between(-0.3, 0.3)], ["C", "EUR", between(-0.4, 0.4)]],
    });
    let has_moving_rate = between(0.0, 1.0) < 0.2;
    if has_moving_rate {
        market["hull_white"] = json!({"mean_reversion": between(0.1, 1.0), "vol": between(0.03, 0.08)});
    }
    for name in PRICES {
        let vol = between(0.6, 1.2);
        let skewed = [[1.06 * vol, vol, 0.97 * vol], [1.04 * vol, vol, 0.98 * vol]];
        let mut asset = match between(0.0, 10.0) as u32 {
            0 if name == "A" => json!({"surface": {"expiries": [10, 40], "strikes": [0.85, 1, 1.15], "vols": skewed}}),
            1 => json!({"heston": {"v0": vol * vol, "kappa": 2, "theta": 0.6, "sigma": 0.8, "rho": -0.5}}),
            2 if name != "EUR" => json!({"vol": vol, "dividends": [[16, between(0.01, 0.03)], [18, "1%"]]}),
            3 | 4 => json!({"vol": [[4, vol], [20, 1.1 * vol]]}),
            _ => json!({"vol": vol}),
        };
        asset["spot"] = json!(between(0.9, 1.1));
        let (group, income) = if name == "EUR" { ("currencies", "rate") } else { ("underlyings", "dividend_yield") };
        asset[income] = json!(between(0.0, 0.1));
        market[group][name] = asset;
    }
    market
}

/// The generator's levels are round, and so often tie with each other, where a price has no derivative.
fn off_the_round(value: &mut Value, random: &mut Rng) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| off_the_round(item, random)),
        number => *number = json!(crate::checks::number(number) + 0.013 + 0.02 * random.f64()),
    }
}

fn generated_request(case: &Case) -> Value {
    let mut random = Rng::with_seed(case.seed);
    let mut tenv = case.json.clone();
    for name in ["K", "L", "Extras", "Caps", "Steps", "Weights"] {
        tenv.get_mut(name).into_iter().for_each(|value| off_the_round(value, &mut random));
    }
    let mut market = generated_market(&mut random);
    for name in PRICES {
        let past = (-60..i64::from(case.now)).map(|day| (day.to_string(), json!(case.observed(name, day))));
        market["fixings"][name] = Value::Object(past.collect());
    }
    json!({"source": case.template.source, "tenv": tenv, "now": case.now, "market": market})
}

/// Whether a level lies so near a fixing or a spot that a difference would measure the jump there.
fn jumps_nearby(server: &Server, request: &Value, pointer: &str) -> bool {
    let Some(level) = request.pointer(pointer).map(number) else { return false };
    let change = Move::from([(pointer.to_owned(), 0.004 * level)]);
    let [down, price, up] =
        [-1.0, 0.0, 1.0].map(|times| number(&server.price(&moved(request, &change, times))["price"]));
    (up - 2.0 * price + down).abs() > (0.5 * (up - down).abs()).max(0.01 * price.abs())
}

#[test]
fn each_is_the_slope_of_the_price() {
    let server = Server::cpu();
    let is_random = |request: &Value| {
        let reply = server.post("/price", &with(request, json!({"paths": 1024})));
        reply.status == 200 && number(&reply.json(200)["std_error"]) > 0.0
    };
    let cases = (0..40 * CASES as u64).filter_map(Case::new).filter(|case| case.is_total);
    let requests = cases.map(|case| (case.seed, generated_request(&case))).filter(|(_, request)| is_random(request));
    let mut tried = 0;
    let mut found = Vec::new();
    for (seed, request) in requests.take(CASES) {
        tried += 1;
        let stepped = Vec::from_iter(["/tenv/K"].into_iter().filter(|it| jumps_nearby(&server, &request, it)));
        // A surface's fit keeps its grid as it follows a quote, which leaves out a few parts in a hundred million.
        let trial = Trial { paths: 1024, rate_step: 0.15, negligible: 1e-7, stepped: &stepped };
        let own = faults(&server, &format!("seed {seed}"), &request, trial);
        if !own.is_empty() {
            found.extend(own.into_iter().chain([request.to_string()]));
        }
    }
    assert_none(&found);
    assert_eq!(tried, CASES);
}
