//! The OpenAPI document: what the routes and the wire types declare, and what follows from that.

use std::sync::LazyLock;

use serde_json::{Value, json};

use super::access::Need;
use crate::api::request::PriceRequest;

static SPEC: LazyLock<Value> = LazyLock::new(|| {
    let mut spec = serde_json::to_value(super::routes().into_openapi()).unwrap_or_default();
    describe_keys(&mut spec);
    describe_paths(&mut spec);
    describe_query(&mut spec, "/price", PriceRequest::FIELDS);
    describe_query(&mut spec, "/books/{name}/value", PriceRequest::FOR_A_BOOK);
    describe_query(&mut spec, "/books/{name}/events", PriceRequest::FOR_A_BOOK);
    describe_valuation(&mut spec);
    describe_single_trade(&mut spec);
    // A copy has no body. The route's own attribute could only say that the body may be null.
    spec["paths"]["/markets/{name}"]["put"]["requestBody"]["required"] = json!(false);
    spec
});

/// From the rule that the gate applies, so that the two cannot differ.
fn describe_keys(spec: &mut Value) {
    let scheme = |description| json!({"type": "http", "scheme": "bearer", "description": description});
    spec["components"]["securitySchemes"] = json!({
        "readKey": scheme("One of `PAYOFFD_READ_KEYS`. It prices and reads. A server with no keys asks for none."),
        "writeKey": scheme("One of `PAYOFFD_WRITE_KEYS`. It also stores and deletes."),
    });
    for (path, methods) in spec["paths"].as_object_mut().into_iter().flatten() {
        for (method, operation) in methods.as_object_mut().into_iter().flatten() {
            operation["security"] = match Need::of(&method.to_uppercase().parse().unwrap_or_default(), path) {
                Need::Nothing => json!([]),
                Need::Read => json!([{"readKey": []}, {"writeKey": []}, {}]),
                Need::Write => json!([{"writeKey": []}, {}]),
            };
        }
    }
}

/// What each variable part of a path is, by the part before it.
const PATH_PARAMETERS: [(&str, &str); 5] = [
    ("instruments/{name}", "The instrument's name."),
    ("markets/{name}", "The market's name."),
    ("fixings/{label}", "The underlying, currency or index whose history it is, as the market names it."),
    ("surfaces/{label}", "The underlying or currency whose surface it is, as the market names it."),
    ("books/{name}", "The book's name."),
];

/// Describes each variable part of a path, unless its route has more to say of it.
fn describe_paths(spec: &mut Value) {
    for (path, methods) in spec["paths"].as_object_mut().into_iter().flatten() {
        let operations = methods.as_object_mut().into_iter().flat_map(|methods| methods.values_mut());
        let parameters = operations.filter_map(|operation| operation.get_mut("parameters")?.as_array_mut()).flatten();
        for parameter in parameters.filter(|it| it["in"] == "path" && it["description"].is_null()) {
            let variable = format!("{{{}}}", parameter["name"].as_str().unwrap_or_default());
            let known = PATH_PARAMETERS.iter().find(|(part, _)| part.ends_with(&variable) && path.contains(part));
            if let Some((_, description)) = known {
                parameter["description"] = json!(description);
            }
        }
    }
}

/// Gives the body of a book's valuation the fields that it shares with a price request.
fn describe_valuation(spec: &mut Value) {
    let schemas = &mut spec["components"]["schemas"];
    for field in PriceRequest::FOR_A_BOOK {
        schemas["ValuationRequest"]["properties"][field] = schemas["PriceRequest"]["properties"][field].clone();
    }
}

/// A trade that is stored alone has its `id` in the path, so its body need not.
fn describe_single_trade(spec: &mut Value) {
    let mut trade = spec["components"]["schemas"]["Trade"].clone();
    trade["description"] = json!("A trade that is stored alone. Its `id` may be left out, and is then the path's.");
    if let Some(required) = trade["required"].as_array_mut() {
        required.retain(|field| field != "id");
    }
    spec["components"]["schemas"]["SingleTrade"] = trade;
    let body = &mut spec["paths"]["/books/{name}/trades/{id}"]["put"]["requestBody"];
    body["content"]["application/json"]["schema"] = json!({"$ref": "#/components/schemas/SingleTrade"});
}

/// Gives `GET path` a parameter for each of these `fields` of a price request.
fn describe_query(spec: &mut Value, path: &str, fields: &[&str]) {
    let schemas = &spec["components"]["schemas"];
    // These take a key for each value, such as `tenv.K`, which the document has no way to list.
    let flat = fields.iter().filter(|field| !matches!(**field, "tenv" | "shift" | "choices" | "solve"));
    let parameters: Vec<Value> = flat.map(|field| parameter(field, schemas)).collect();
    if let Some(declared) = spec["paths"][path]["get"]["parameters"].as_array_mut() {
        declared.extend(parameters);
    }
}

/// A field of one plain type keeps it. Any other is text: a name, a day or a date, or a list.
fn parameter(field: &str, schemas: &Value) -> Value {
    let optional = &schemas["PriceRequest"]["properties"][field];
    let mut choices = optional["oneOf"].as_array().into_iter().flatten();
    let given = choices.find(|choice| choice["type"] != "null").unwrap_or(optional);
    let mut description = given["description"].as_str().or(optional["description"].as_str()).unwrap_or("").to_owned();
    let name = given["$ref"].as_str().and_then(|target| target.rsplit('/').next());
    let schema = match (name, given["type"][0].as_str()) {
        (Some(name), _) if schemas[name]["type"].is_string() => json!({"$ref": given["$ref"]}),
        (_, Some("boolean")) => json!({"type": "boolean"}),
        _ => json!({"type": "string"}),
    };
    if given["type"][0] == "array" {
        description += " Put commas between them.";
    }
    json!({"name": field, "in": "query", "required": false, "description": description, "schema": schema})
}

/// The whole document.
pub fn spec() -> &'static Value {
    &SPEC
}
