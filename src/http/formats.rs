//! The forms that a reply can take, and telling a client that it has the reply already.

use std::cmp::Reverse;
use std::convert::Infallible;

use axum::body::Body;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::{Stream, StreamExt};
use payoffd_base::error::Result;

use crate::api::words::Format;

/// How many trades a streamed valuation has, so that its reader can show progress.
pub const TOTAL_COUNT: header::HeaderName = header::HeaderName::from_static("x-total-count");

const NDJSON: &str = "application/x-ndjson";

impl Format {
    /// The one that a query `asked` for, or else the one that `Accept` likes best.
    pub fn wanted(asked: Option<Format>, headers: &HeaderMap) -> Format {
        asked.unwrap_or_else(|| Format::accepted(headers))
    }

    /// CSV if `Accept` gives it a higher quality than JSON, and else JSON. Their order does not count.
    pub fn json_unless_csv_is_preferred(headers: &HeaderMap) -> Format {
        let ranges = accepted_ranges(headers);
        let quality = |format: Format| Liking::of(format.media_type(), &ranges).map_or(0.0, |it| it.quality.max(0.0));
        if quality(Format::Csv) > quality(Format::Json) { Format::Csv } else { Format::Json }
    }

    /// The format that `Accept` likes best, or JSON if it likes none.
    fn accepted(headers: &HeaderMap) -> Format {
        let ranges = accepted_ranges(headers);
        let mut best = Format::Json;
        let mut best_liking = None;
        for format in [Format::Json, Format::Csv, Format::Ndjson] {
            let liking = Liking::of(format.media_type(), &ranges).filter(|liking| liking.quality > 0.0);
            if liking > best_liking {
                best = format;
                best_liking = liking;
            }
        }
        best
    }

    fn media_type(self) -> &'static str {
        match self {
            Format::Json => "application/json",
            Format::Csv => "text/csv",
            Format::Ndjson => NDJSON,
        }
    }
}

/// The items of all the lines of `Accept`.
fn accepted_ranges(headers: &HeaderMap) -> Vec<&str> {
    let lines = headers.get_all(header::ACCEPT).iter().filter_map(|value| value.to_str().ok());
    lines.flat_map(|line| line.split(',')).collect()
}

/// How well a client likes a media type. The fields are compared in order.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Liking {
    /// The `q` of its range, from 0 to 1.
    quality: f32,
    /// 2 if the range names the type, 1 for `text/*`, and 0 for `*/*`.
    precision: usize,
    position: Reverse<usize>,
}

impl Liking {
    /// By the most precise of the `ranges` that holds `media_type`, as RFC 9110 has it in section 12.5.1.
    fn of(media_type: &str, ranges: &[&str]) -> Option<Liking> {
        let (family, _) = media_type.split_once('/')?;
        let holders = ["*/*", &format!("{family}/*"), media_type];
        let likings = ranges.iter().enumerate().filter_map(|(position, range)| {
            let name = range.split(';').next()?.trim();
            let precision = holders.iter().position(|holder| holder.eq_ignore_ascii_case(name))?;
            Some(Liking { quality: quality(range), precision, position: Reverse(position) })
        });
        likings.max_by_key(|liking| (liking.precision, liking.position))
    }
}

/// The `q` of an item of `Accept` or `Accept-Encoding`, which is 1 unless it is given.
pub fn quality(item: &str) -> f32 {
    let mut parameters = item.split(';').skip(1).map(str::trim);
    let given = parameters.find_map(|part| part.strip_prefix(['q', 'Q'])?.strip_prefix('=')?.parse::<f32>().ok());
    given.unwrap_or(1.0).min(1.0)
}

/// One line of JSON for each item, sent as it comes.
pub fn ndjson(items: impl Stream<Item = impl serde::Serialize> + Send + 'static) -> Response {
    let lines = items.map(|item| Ok::<_, Infallible>(serde_json::to_string(&item).unwrap_or_default() + "\n"));
    ([(header::CONTENT_TYPE, NDJSON)], Body::from_stream(lines)).into_response()
}

/// `reply`, or 304 without working it out if the client has the one with this `tag`.
pub async fn unless_known(
    headers: &HeaderMap,
    tag: &str,
    format: Format,
    reply: impl Future<Output = Result<Response>>,
) -> Result<Response> {
    // Weak, since `elapsed_ms` differs.
    let opaque = format!("\"{}-{format:?}\"", &tag[..32]);
    let mut held =
        headers.get_all(header::IF_NONE_MATCH).iter().filter_map(|it| it.to_str().ok()).flat_map(|it| it.split(','));
    let is_known = held.any(|held| held.trim().trim_start_matches("W/") == opaque || held.trim() == "*");
    let mut response = if is_known { StatusCode::NOT_MODIFIED.into_response() } else { reply.await? };
    let headers = response.headers_mut();
    headers.extend(HeaderValue::from_str(&format!("W/{opaque}")).map(|tag| (header::ETAG, tag)));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    headers.append(header::VARY, HeaderValue::from_static("accept"));
    Ok(response)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn accept_is_read_with_its_wildcards_and_qualities() {
        for (lines, expected) in [
            (&[][..], Format::Json),
            (&["*/*"], Format::Json),
            (&["application/*"], Format::Json),
            (&["text/*"], Format::Csv),
            (&["TEXT/*; Q=0.9, application/json; Q=0.8"], Format::Csv),
            (&["text/csv;q=0.5, */*"], Format::Json),
            (&["text/csv;q=0.5, application/*;q=0.6"], Format::Json),
            (&["text/csv;charset=utf-8;q=0.5", "*/*;q=0.1"], Format::Csv),
            // The more precise range decides, whether it likes the type more or less.
            (&["*/*, application/json;q=0"], Format::Csv),
            (&["application/*, application/json;q=0.1"], Format::Ndjson),
            (&["text/*, text/csv;q=0, */*;q=0.1"], Format::Json),
            // Of equal qualities, one that is named comes first, and then the earlier.
            (&["*/*, text/csv"], Format::Csv),
            (&["application/x-ndjson, text/csv, application/json"], Format::Ndjson),
            (&["text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"], Format::Json),
            (&["text/csv;q=0"], Format::Json),
            (&["image/png, ;;, =,"], Format::Json),
        ] {
            let headers = lines.iter().map(|line| (header::ACCEPT, HeaderValue::from_static(line))).collect();
            assert_eq!(Format::accepted(&headers), expected, "{lines:?}");
        }
    }
}
