//! `/openapi.json`, and `/docs`, a page made from it that needs no script and no other host.

use axum::http::header;
use axum::response::{Html, IntoResponse};
use serde_json::{Value, json};

use super::spec::spec;

/// This interface, as an OpenAPI document.
#[utoipa::path(get, path = "/openapi.json", tag = "Service",
    responses((status = 200, description = "The document.", body = Object)))]
pub async fn openapi() -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "application/json")], format!("{:#}\n", spec()))
}

/// This interface, as a page.
#[utoipa::path(get, path = "/docs", tag = "Service",
    responses((status = 200, description = "The page.", body = String, content_type = "text/html")))]
pub async fn docs() -> impl IntoResponse {
    ([(header::CONTENT_SECURITY_POLICY, "default-src 'none'; style-src 'unsafe-inline'")], Html(page(spec())))
}

fn page(spec: &Value) -> String {
    let mut operations: Vec<(&str, &str, &Value)> = entries(&spec["paths"])
        .flat_map(|(path, methods)| entries(methods).map(move |(method, operation)| (path, method, operation)))
        .collect();
    let section =
        |operation: &Value| ["Prices", "Instruments", "Markets", "Books"].map(|tag| operation["tags"][0] != tag);
    operations.sort_by_key(|(.., operation)| section(operation));

    let mut index = String::new();
    let mut routes = String::new();
    for (path, method, operation) in operations {
        let id = text(&operation["operationId"]);
        let title = format!("<b>{}</b> {}", method.to_uppercase(), escape(path));
        index += &format!("<a href=\"#{id}\">{title}</a>");
        routes += &format!("<section id=\"{id}\"><h3>{title}</h3>{}</section>", route(operation));
    }
    let schemas = entries(&spec["components"]["schemas"]);
    let schemas: String =
        schemas.map(|(name, it)| format!("<section id=\"{name}\"><h3>{name}</h3>{}</section>", schema(it))).collect();
    format!(
        "<!doctype html><html lang=\"en\"><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\
         <title>payoffd API</title><style>{}</style><nav>{index}</nav><main><h1>payoffd API</h1><p>{} \
         The same as <a href=\"openapi.json\">OpenAPI</a>.</p><h2>Routes</h2>{routes}<h2>Schemas</h2>{schemas}</main></html>",
        include_str!("docs.css"),
        text(&spec["info"]["description"]),
    )
}

fn route(operation: &Value) -> String {
    let body = |of: &Value| entries(&of["content"]).next().map(|(_, content)| type_of(&content["schema"]));
    let mut rows: String = items(&operation["parameters"])
        .map(|it| row(&format!("{} ({})", text(&it["name"]), text(&it["in"])), &type_of(&it["schema"]), it))
        .collect();
    rows.extend(body(&operation["requestBody"]).map(|kind| row("body", &kind, &Value::Null)));
    let keys: Vec<&str> = items(&operation["security"]).flat_map(entries).map(|(name, _)| name).collect();
    rows.extend((!keys.is_empty()).then(|| {
        row("Authorization", &keys.join(" or "), &json!({"description": "`Bearer KEY`, where keys are set."}))
    }));
    for (status, response) in entries(&operation["responses"]) {
        rows += &row(&format!("→ {status}"), &body(response).unwrap_or_default(), response);
    }
    format!("<p>{} {}</p><table>{rows}</table>", text(&operation["summary"]), text(&operation["description"]))
}

fn schema(schema: &Value) -> String {
    let mut rows = String::new();
    for part in items(&schema["allOf"]).chain([schema]) {
        rows.extend(part.get("$ref").map(|_| row("the fields of", &type_of(part), &Value::Null)));
        for (name, field) in entries(&part["properties"]) {
            let mark = if items(&part["required"]).any(|required| required == name) { "" } else { "?" };
            let described = items(&field["oneOf"]).find(|choice| choice["description"].is_string()).unwrap_or(field);
            rows += &row(&format!("{}{mark}", escape(name)), &type_of(field), described);
        }
    }
    let shape = if rows.is_empty() { format!("<p>{}</p>", type_of(schema)) } else { format!("<table>{rows}</table>") };
    let examples: String =
        items(&schema["examples"]).map(|it| format!("<pre>{}</pre>", escape(&it.to_string()))).collect();
    format!("<p>{}</p>{shape}{examples}", text(&schema["description"]))
}

fn row(name: &str, kind: &str, described: &Value) -> String {
    format!("<tr><td><code>{name}</code></td><td>{kind}</td><td>{}</td></tr>", text(&described["description"]))
}

fn type_of(schema: &Value) -> String {
    if let Some((_, name)) = schema["$ref"].as_str().and_then(|target| target.rsplit_once('/')) {
        return format!("<a href=\"#{name}\">{name}</a>");
    }
    let words = items(&schema["enum"]).map(|word| format!("<code>{}</code>", text(word)));
    let choices: Vec<String> =
        items(&schema["oneOf"]).map(type_of).filter(|kind| kind != "null").chain(words).collect();
    match items(&schema["type"]).next().unwrap_or(&schema["type"]).as_str() {
        _ if !choices.is_empty() => choices.join(" or "),
        Some("array") => format!("[{}]", type_of(&schema["items"])),
        Some("object") if schema["additionalProperties"].is_object() => {
            format!("{{key: {}}}", type_of(&schema["additionalProperties"]))
        }
        kind => kind.unwrap_or("any").to_owned(),
    }
}

fn entries(value: &Value) -> impl Iterator<Item = (&str, &Value)> {
    value.as_object().into_iter().flatten().map(|(key, value)| (key.as_str(), value))
}

fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

/// A description, with its backquoted parts as code.
fn text(value: &Value) -> String {
    let parts = value.as_str().unwrap_or_default().split('`').map(escape).enumerate();
    parts.map(|(at, part)| if at % 2 == 1 { format!("<code>{part}</code>") } else { part }).collect()
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
