//! The reference for any sensitivity: change that number in the request, and price again.
//!
//! The numbers are found by a walk of the request that knows nothing of the service's list, so a number that the
//! service leaves out is checked to move nothing.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::*;

/// The fields that hold no number with a sensitivity.
const FIXED: &[&str] =
    &["expiries", "strikes", "moneyness", "tenor", "swap_every", "splits", "fixings", "happened", "calendar"];
/// Those whose items are tuples that end with their figure.
const TUPLES: &[&str] = &[
    "rate",
    "vol",
    "dividend_yield",
    "hazard_rate",
    "curve",
    "discount_factors",
    "dividends",
    "quotes",
    "swaptions",
    "correlations",
];
const SEEDS: u64 = 8;
/// Of a large surface, so many quotes are moved alone. They are all moved together too.
const QUOTES_ALONE: usize = 3;
/// What a central difference may be off by for its step, as a share of itself.
const CURVATURE: f64 = 0.01;

/// What is added to some numbers, by pointer.
pub type Move = BTreeMap<String, f64>;

fn as_number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| Some(value.as_str()?.strip_suffix('%')?.parse::<f64>().ok()? / 100.0))
}

fn walk(value: &Value, pointer: String, field: &str, found: &mut Vec<String>) {
    match value {
        Value::Object(fields) => {
            for (key, inner) in fields.iter().filter(|(key, _)| !FIXED.contains(&key.as_str())) {
                walk(inner, format!("{pointer}/{}", key.replace('~', "~0").replace('/', "~1")), key, found);
            }
        }
        Value::Array(items) if TUPLES.contains(&field) => {
            let last = |tuple: &Value| tuple.as_array().unwrap().len() - 1;
            found.extend(items.iter().enumerate().map(|(at, tuple)| format!("{pointer}/{at}/{}", last(tuple))));
        }
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(at, item)| walk(item, format!("{pointer}/{at}"), field, found))
        }
        _ => found.extend(as_number(value).map(|_| pointer)),
    }
}

/// Every number of the market, and of the parameters that are not days.
fn pointers(server: &Server, request: &Value) -> Vec<String> {
    let described = match request["instrument"].as_str() {
        Some(name) => server.get(&format!("/instruments/{name}")).json(200),
        None => {
            let body = json!({"name": "described", "source": request["source"]});
            serde_json::from_str(&server.post("/instruments", &body).text).unwrap()
        }
    };
    let mut found = Vec::new();
    walk(&request["market"], "/market".to_owned(), "", &mut found);
    found.retain(|pointer| !is_pinned(server, request, pointer));
    for parameter in described["parameters"].as_array().unwrap() {
        let name = text(&parameter["name"]);
        if ["number", "numbers"].contains(&text(&parameter["type"])) && !request["tenv"][name].is_object() {
            walk(&request["tenv"][name], format!("/tenv/{name}"), "", &mut found);
        }
    }
    found
}

/// A local vol is refused unless its correlation with the short rate is 0, so that has no difference.
fn is_pinned(server: &Server, request: &Value, pointer: &str) -> bool {
    let Some(pair) = pointer.strip_suffix("/2").filter(|pair| pair.starts_with("/market/correlations/")) else {
        return false;
    };
    let moved = with(&moved(request, &Move::from([(pointer.to_owned(), 0.01)]), 1.0), json!({"paths": 1024}));
    request.pointer(pair).unwrap()[1] == request["market"]["currency"] && server.post("/price", &moved).status == 422
}

/// Small enough for a price to be nearly quadratic over it.
fn step(request: &Value, pointer: &str, of_a_rate: f64) -> f64 {
    let written = request.pointer(pointer).unwrap();
    let size = as_number(written).unwrap().abs();
    let has = |field: &str| pointer.split('/').any(|part| part == field);
    match () {
        _ if has("tenv") && size == 0.0 => 0.0005,
        _ if has("tenv") || has("spot") => 0.004 * size,
        _ if has("correlations") || has("rho") => 0.03_f64.min((1.0 - size) / 5.0),
        _ if has("discount_factors") || has("rr25") || has("bf25") || has("rr10") || has("bf10") => 0.0005,
        _ if has("dividends") => 0.2 * size,
        _ if has("surface") => 0.005 * size,
        _ if has("vol") || has("heston") || has("hull_white") => 0.03 * size,
        _ => of_a_rate,
    }
}

pub fn moved(request: &Value, change: &Move, times: f64) -> Value {
    let mut request = request.clone();
    for (pointer, amount) in change {
        let written = request.pointer_mut(pointer).unwrap();
        let sum = as_number(written).unwrap() + times * amount;
        *written = if written.is_string() { json!(format!("{}%", 100.0 * sum)) } else { json!(sum) };
    }
    request
}

/// The slope of the price along `change`, from moves of `times` that much each way. Each seed has so many `paths`.
pub fn difference(server: &Server, request: &Value, change: &Move, times: f64, paths: u64) -> Figure {
    let prices = |times: f64| {
        let defaults = with(&moved(request, change, times), json!({"paths": paths}));
        let requests = Vec::from_iter((1..=SEEDS).map(|seed| json!({"seed": 1000 + seed})));
        let reply = server.post("/prices", &json!({"defaults": defaults, "requests": requests})).json(200);
        let price = |result: &Value| result["price"].as_f64().unwrap_or_else(|| panic!("{change:?}: {result}"));
        Vec::from_iter(reply["results"].as_array().unwrap().iter().map(price))
    };
    let slopes = Vec::from_iter(prices(times).iter().zip(prices(-times)).map(|(up, down)| (up - down) / (2.0 * times)));
    let count = SEEDS as f64;
    let value = slopes.iter().sum::<f64>() / count;
    let variance = slopes.iter().map(|slope| (slope - value).powi(2)).sum::<f64>() / (count - 1.0);
    Figure { value, error: (variance / count).sqrt() }
}

/// Each number that has a sensitivity alone, but for most quotes of a large surface; each surface whole; and all the
/// numbers that have none together.
fn moves(request: &Value, pointers: &[String], found: &BTreeMap<String, Figure>, rate_step: f64) -> Vec<Move> {
    let together =
        |some: &[&String]| Move::from_iter(some.iter().map(|it| ((*it).clone(), step(request, it, rate_step))));
    let mut surfaces: BTreeMap<&str, Vec<&String>> = BTreeMap::new();
    let mut moves = Vec::new();
    let mut absent = Vec::new();
    for pointer in pointers {
        match pointer.split_once("/surface/") {
            _ if !found.contains_key(pointer) => absent.push(pointer),
            Some((asset, _)) => surfaces.entry(asset).or_default().push(pointer),
            None => moves.push(together(&[pointer])),
        }
    }
    for mut quotes in surfaces.into_values() {
        quotes.sort_by(|one, other| found[*other].value.abs().total_cmp(&found[*one].value.abs()));
        let alone = if quotes.len() <= 4 * QUOTES_ALONE { quotes.len() } else { QUOTES_ALONE };
        moves.extend(quotes[..alone].iter().map(|quote| together(&[quote])));
        moves.push(together(&quotes));
    }
    moves.push(together(&absent));
    moves
}

/// How the differences of one request are taken.
#[derive(Clone, Copy)]
pub struct Trial<'t> {
    /// For each seed.
    pub paths: u64,
    /// It must be large enough to take some paths across each barrier.
    pub rate_step: f64,
    /// A change of this share of the price is too small to judge.
    pub negligible: f64,
    /// The price has a jump in each of these numbers, which are left alone.
    pub stepped: &'t [&'t str],
}

impl Trial<'_> {
    pub fn on(paths: u64) -> Trial<'static> {
        Trial { paths, rate_step: 0.001, negligible: 1e-9, stepped: &[] }
    }
}

/// The sensitivities of `request` that differences contradict. Its market is inline.
///
/// A figure that is 3 errors off is tried again, on 8 times the paths and with half the step, and then may be 4 off.
pub fn faults(server: &Server, name: &str, request: &Value, trial: Trial) -> Vec<String> {
    let Trial { paths, rate_step, negligible, stepped } = trial;
    let on = |paths: u64| server.post("/price", &asking(&with(request, json!({"paths": SEEDS * paths}))));
    let reply = on(paths);
    if reply.status != 200 {
        return vec![format!("{name}: {}", reply.text)];
    }
    let reply = reply.json(200);
    let found = figures(&reply);
    let plain = server.price(&with(request, json!({"paths": SEEDS * paths})));
    assert_eq!([&reply["price"], &reply["std_error"]], [&plain["price"], &plain["std_error"]], "{name}");
    let mut pointers = pointers(server, request);
    assert!(found.keys().all(|pointer| pointers.contains(pointer)), "{name}: {found:?} are not all in {pointers:?}");
    pointers.retain(|pointer| !stepped.contains(&pointer.as_str()));

    let rounding = negligible * number(&reply["price"]).abs().max(1.0);
    let judge = |found: &BTreeMap<String, Figure>, change: &Move, times: f64, paths: u64, errors: f64| {
        let mut own = Figure::default();
        for (figure, amount) in change.iter().filter_map(|(pointer, amount)| Some((found.get(pointer)?, amount))) {
            own.value += figure.value * amount;
            own.error += figure.error * amount;
        }
        let reference = difference(server, request, change, times, paths);
        let allowed = errors * own.error.hypot(reference.error) + CURVATURE * reference.value.abs() + rounding;
        let (first, amount) = change.first_key_value()?;
        let spelt = |it: Figure| format!("{:.5e} ± {:.1e}", it.value / amount, it.error / amount);
        let moved = format!("{first} and {} more", change.len() - 1);
        ((own.value - reference.value).abs() > allowed)
            .then(|| format!("{name}: {moved} has {}, but a difference gives {}", spelt(own), spelt(reference)))
    };
    let mut doubtful = moves(request, &pointers, &found, rate_step);
    doubtful.retain(|change| judge(&found, change, 1.0, paths, 3.0).is_some());
    if doubtful.is_empty() {
        return Vec::new();
    }
    let found = figures(&on(8 * paths).json(200));
    let faults = doubtful.iter().filter_map(|change| judge(&found, change, 0.5, 8 * paths, 4.0));
    faults.inspect(|fault| eprintln!("{fault}")).collect()
}

#[track_caller]
pub fn assert_none(faults: &[String]) {
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
