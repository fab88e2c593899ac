//! gzip, in both directions.
//!
//! A request's body is inflated a piece at a time, so that its limits stop it before it has grown. A reply is
//! compressed only if it is long and already whole. A stream goes out as it is, so nothing can hold a line back.

use std::io::{self, Write};

use axum::body::{Body, Bytes, HttpBody};
use axum::http::{HeaderMap, HeaderName, HeaderValue, header};
use axum::response::{IntoResponse, Response};
use flate2::Compression;
use flate2::write::{GzEncoder, MultiGzDecoder};
use payoffd_base::error::{Code, Error, Result};

use super::formats::quality;
use super::problem::Problem;
use crate::runtime::blocking_unless;

/// What every gzip stream begins with.
pub const MAGIC: &[u8] = b"\x1f\x8b";

/// Those that HTTP has names for, and that payoffd cannot inflate.
const OTHER_COMPRESSIONS: [&str; 5] = ["br", "deflate", "zstd", "compress", "x-compress"];

/// A shorter reply fits in one packet as it is.
const SHORTEST_COMPRESSED_BYTES: u64 = 1 << 10;
/// A reply up to this long is compressed in less time than it takes to hand it to another thread.
const INLINE_BYTES: usize = 4 << 10;
/// The quickest level that fits its codes to the text, which matters for digits.
const LEVEL: Compression = Compression::new(2);

/// Inflates one body.
pub struct Inflater {
    decoder: MultiGzDecoder<Vec<u8>>,
}

impl Inflater {
    /// One for a body with these `headers`, or none if it is not compressed. Another compression is refused.
    /// A name of none, such as the `utf-8` that some clients send, is ignored.
    pub fn for_request(headers: &HeaderMap) -> Result<Option<Inflater>> {
        let compresses = |coding: &String| is_gzip(coding) || OTHER_COMPRESSIONS.contains(&coding.as_str());
        let codings: Vec<String> = items(headers, header::CONTENT_ENCODING).filter(compresses).collect();
        match &codings[..] {
            [] => Ok(None),
            [only] if is_gzip(only) => Ok(Some(Inflater { decoder: MultiGzDecoder::new(Vec::new()) })),
            _ => Err(Code::InvalidRequest
                .error(format!("a body with `Content-Encoding: {:.64}` cannot be read", codings.join(", ")))
                .help("compress it once with `gzip`, or send it as it is, without that header")),
        }
    }

    /// Takes some bytes off the front of `compressed`, and gives the next piece of the body. That may be empty, and is
    /// never much longer than the decoder's buffer of 32 KiB.
    pub fn piece(&mut self, compressed: &mut Bytes) -> Result<Bytes> {
        let taken = self.decoder.write(compressed).map_err(corrupt)?;
        *compressed = compressed.slice(taken..);
        Ok(std::mem::take(self.decoder.get_mut()).into())
    }

    /// The last piece, if the stream is whole and its checksum holds.
    pub fn finish(self) -> Result<Bytes> {
        self.decoder.finish().map(Bytes::from).map_err(corrupt)
    }
}

fn corrupt(cause: io::Error) -> Error {
    Code::InvalidJson
        .error(format!("the body is not a whole gzip stream: {cause}"))
        .help("compress it again, or if it is not compressed, leave out `Content-Encoding`")
}

/// Whether a request's `Accept-Encoding` takes gzip, and likes it no less than plain text.
pub fn is_accepted(headers: &HeaderMap) -> bool {
    let mut gzip = None;
    let mut plain = None;
    let mut any = None;
    for item in items(headers, header::ACCEPT_ENCODING) {
        let liking = Some(quality(&item));
        match item.split(';').next().unwrap_or_default().trim() {
            name if is_gzip(name) => gzip = liking,
            "identity" => plain = liking,
            "*" => any = liking,
            _ => {}
        }
    }
    gzip.or(any).is_some_and(|gzip| gzip > 0.0 && gzip >= plain.or(any).unwrap_or(0.0))
}

/// `response`, compressed if that is worth while and gzip `is_accepted`.
///
/// Its `ETag` stays: a tag names what is stored, and has to serve as `If-Match` however it was read. No route serves
/// ranges, so the bytes of the two forms are never joined.
pub async fn reply(mut response: Response, is_accepted: bool) -> Response {
    let is_long = response.body().size_hint().exact().is_some_and(|bytes| bytes >= SHORTEST_COMPRESSED_BYTES);
    // A 304 must have the `Vary` of the reply that it stands for, whose length it cannot know.
    if is_long || response.headers().contains_key(header::ETAG) {
        response.headers_mut().append(header::VARY, HeaderValue::from_static("accept-encoding"));
    }
    if !(is_long && is_accepted) {
        return response;
    }
    let (mut parts, body) = response.into_parts();
    parts.headers.remove(header::CONTENT_LENGTH);
    parts.headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    match compress(body).await {
        Ok(compressed) => Response::from_parts(parts, compressed.into()),
        Err(error) => Problem::from(error).into_response(),
    }
}

async fn compress(body: Body) -> Result<Vec<u8>> {
    let failed = |cause: String| Code::Internal.error(format!("cannot compress the reply: {cause}"));
    let plain = axum::body::to_bytes(body, usize::MAX).await.map_err(|cause| failed(cause.to_string()))?;
    blocking_unless(plain.len() <= INLINE_BYTES, move || {
        let mut encoder = GzEncoder::new(Vec::new(), LEVEL);
        encoder.write_all(&plain).and_then(|()| encoder.finish()).map_err(|cause| failed(cause.to_string()))
    })
    .await
}

/// Those of all the lines of a header, in lower case.
fn items(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = String> {
    let all = headers.get_all(name).into_iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b','));
    all.map(|item| String::from_utf8_lossy(item.trim_ascii()).to_ascii_lowercase()).filter(|item| !item.is_empty())
}

fn is_gzip(coding: &str) -> bool {
    matches!(coding, "gzip" | "x-gzip")
}
