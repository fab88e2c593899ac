//! A cell such as `json:" a;b"`, which holds a value exactly where a plain cell would be trimmed or read otherwise.

use serde_json::Value;

const MARK: &str = "json:";

/// The value that the `text` of a cell holds, if it is such a cell.
pub fn value(text: &str) -> Option<Value> {
    payoffd_json::parse_value(text.strip_prefix(MARK)?.as_bytes()).ok()
}

/// The same, if that value is a text.
pub fn text(text: &str) -> Option<String> {
    value(text)?.as_str().map(str::to_owned)
}

/// The cell that holds `value`.
pub fn cell(value: &Value) -> String {
    format!("{MARK}{}", json(value))
}

/// JSON whose texts have only ASCII, and no mark that could part cells. Reading a cell changes none of it.
pub fn json(value: &Value) -> String {
    let mut written = String::new();
    let mut is_quoted = false;
    let mut is_escaped = false;
    for c in value.to_string().chars() {
        is_quoted ^= c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        if is_quoted && (!c.is_ascii() || c.is_control() || ",;|".contains(c)) {
            written.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        } else {
            written.push(c);
        }
    }
    written
}
