//! `"sensitivities": true`: the derivative of a price in every number of its market and its `tenv`.

mod backends;
mod catalogue;
mod contracts;
mod differences;
mod formulas;
mod generated;
mod notes;
mod replies;
mod traps;

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::checks::*;
use crate::server::Server;

/// A figure, and its standard error.
#[derive(Clone, Copy, Debug, Default)]
struct Figure {
    value: f64,
    error: f64,
}

fn asking(request: &Value) -> Value {
    with(request, json!({"sensitivities": true}))
}

/// Those of a reply, by pointer.
#[track_caller]
fn figures(reply: &Value) -> BTreeMap<String, Figure> {
    let values = reply["sensitivities"].as_object().unwrap_or_else(|| panic!("no sensitivities in {reply}"));
    let errors = reply["sensitivities_std_error"].as_object().unwrap();
    assert!(values.keys().eq(errors.keys()), "{reply}");
    values.iter().map(|(key, it)| (key.clone(), Figure { value: number(it), error: number(&errors[key]) })).collect()
}

#[track_caller]
fn sensitivities(server: &Server, request: &Value) -> BTreeMap<String, Figure> {
    figures(&server.price(&asking(request)))
}

/// An instrument's example, with its defaults and its market written into it.
fn inline_example(server: &Server, name: &str, market: Option<&str>) -> Value {
    let instrument = server.get(&format!("/instruments/{name}")).json(200);
    let mut request = with(&json!({"instrument": name, "tenv": instrument["defaults"]}), instrument["example"].clone());
    request["market"] = server.get(&format!("/markets/{}", market.unwrap_or(text(&request["market"])))).json(200);
    request
}
