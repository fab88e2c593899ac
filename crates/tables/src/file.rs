//! Tells a file's format from its bytes, and hands it to that format's reader.

use payoffd_base::error::{Error, Result};

use super::grid::{Cell, Grid};
use super::{delimited, json, refuse, text, xlsx};

const SIGNATURES: [(&[u8], &str); 12] = [
    (b"\xd0\xcf\x11\xe0", "an old .xls workbook, or one locked with a password"),
    (b"%PDF-", "a PDF document"),
    (b"BZh9", "compressed with bzip2"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"7z\xbc\xaf", "a 7z archive"),
    (b"Rar!", "a RAR archive"),
    (b"PAR1", "a Parquet file"),
    (b"SQLite format", "an SQLite database"),
    (b"\x89PNG", "a PNG image"),
    (b"\xff\xd8\xff", "a JPEG image"),
    (b"{\\rtf", "an RTF document"),
];

/// The cells by which a kind of table is known in a text.
#[derive(Clone, Copy)]
pub struct Landmarks {
    /// The right separator is the one that sets these apart.
    pub is_key: fn(&Cell) -> bool,
    /// How many rows should have one. Where only the header does, more are words in notes, and prove nothing.
    pub rows_with_keys: usize,
    /// Records have these, so a quote that holds a line of them has swallowed a record.
    pub is_value: fn(&Cell) -> bool,
}

/// The tables of a file: one, or one for each sheet of a workbook.
pub fn read(bytes: &[u8], landmarks: Landmarks) -> Result<Vec<Grid>> {
    if bytes.starts_with(b"PK\x03\x04") {
        return xlsx::read(bytes);
    }
    if bytes.starts_with(b"\x1f\x8b") {
        return Err(not_a_table("compressed with gzip").help("unpack it, or send it with `Content-Encoding: gzip`"));
    }
    if let Some((_, what)) = SIGNATURES.iter().find(|(signature, _)| bytes.starts_with(signature)) {
        return Err(not_a_table(what));
    }
    let (text, encoding) = text::decode(bytes)?;
    let start = text.trim_start();
    if start.is_empty() {
        return Err(refuse("the file is empty").help("send its bytes as the body, as `curl --data-binary @FILE` does"));
    }
    if let Some(what) = wrapping(start) {
        return Err(not_a_table(what));
    }
    let mut grid =
        if is_json(start) { json::read(&text, landmarks.is_key)? } else { delimited::read(&text, landmarks)? };
    grid.encoding = Some(encoding);
    Ok(vec![grid])
}

pub fn not_a_table(what: &str) -> Error {
    refuse(format!("the file is {what}")).help("send the table itself, as CSV, xlsx or JSON")
}

fn wrapping(text: &str) -> Option<&'static str> {
    let start = text.chars().take(400).collect::<String>().to_lowercase();
    // Stooq's header `<TICKER>,<DATE>` also starts with a bracket.
    let has_tag = |tags: &[&str]| start.starts_with('<') && tags.iter().any(|tag| start.contains(tag));
    if has_tag(&["<!doctype html", "<html", "<table", "<head", "<body", "<div"]) {
        Some("an HTML page")
    } else if has_tag(&["<?xml", "</"]) {
        Some("an XML document")
    } else if start.starts_with("--") && start.contains("content-disposition:") {
        Some("wrapped in a multipart form")
    } else if ["```", "//", "/*"].iter().any(|mark| start.starts_with(mark)) && start.lines().any(is_json) {
        Some("JSON under a comment or inside a Markdown fence")
    } else {
        None
    }
}

/// A title such as `[Prices]` does not make a file JSON.
fn is_json(text: &str) -> bool {
    let opens_list = |rest: &str| rest.trim_start().starts_with(|c: char| "[]{\"".contains(c) || c.is_ascii_digit());
    text.starts_with('{') || text.strip_prefix('[').is_some_and(opens_list)
}
