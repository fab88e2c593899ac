//! Compressed bodies and replies.

use std::io::{Read, Write};
use std::time::Duration;

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use serde_json::json;
use ureq::http::Response;

use super::{Socket, head, server_with};
use crate::checks::*;
use crate::server::{Reply, Server, wait_until};

const LIMIT: usize = 16 << 20;
const CHECK: &str = r#"{"source": "zero"}"#;

fn gzip(plain: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(plain.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn send(server: &Server, method: &str, path: &str, body: &[u8]) -> Reply {
    server.send_with(method, path, &[("content-encoding", "gzip")], body)
}

/// Sends the head of a compressed `POST /check` of `length` bytes, and then `part` of it.
fn begin(server: &Server, length: usize, part: &[u8]) -> Socket {
    let head = head("POST", "/check", length).replace("Host", "Content-Encoding: gzip\r\nHost");
    let mut socket = Socket::send(server, &head);
    socket.0.write_all(part).unwrap();
    socket
}

/// The reply as it came over the wire.
fn fetch(server: &Server, path: &str, headers: &[(&str, &str)]) -> Response<Vec<u8>> {
    let request = server.agent.get(format!("{}{path}", server.url));
    let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
    request.call().unwrap().map(|mut body| body.read_to_vec().unwrap())
}

fn header(reply: &Response<Vec<u8>>, name: &str) -> String {
    Vec::from_iter(reply.headers().get_all(name).iter().map(|line| line.to_str().unwrap())).join(", ")
}

#[test]
fn a_compressed_body_is_read_as_its_plain_text_is() {
    let server = Server::cpu();
    let body = request(&pays(365, "3")).to_string();
    for name in ["gzip", "GZip", "x-gzip", "identity, gzip", "gzip, utf-8"] {
        let reply = server.send_with("POST", "/price", &[("content-encoding", name)], gzip(&body));
        assert_exact(&reply.json(200), 3.0 * discount(365.0));
    }
    for name in ["identity", "utf-8", "UTF8", "none"] {
        server.send_with("POST", "/price", &[("content-encoding", name)], &body).json(200);
    }
    // As `cat a.gz b.gz` makes.
    let (first, second) = body.split_at(20);
    let joined = send(&server, "POST", "/price", &[gzip(first), gzip(second)].concat());
    assert_exact(&joined.json(200), 3.0 * discount(365.0));

    let rows: String = (0..3000).map(|id| format!("t{id},european-call,A,90,{}.5\n", 50 + id % 97)).collect();
    let file = format!("id,instrument,U,T,K\n{rows}");
    assert_eq!(send(&server, "PUT", "/books/packed", &gzip(&file)).json(201)["trades"], 3000);
    server.send("PUT", "/books/plain", &file).json(201);
    assert_eq!(server.get("/books/packed").json(200), server.get("/books/plain").json(200));

    let compressed = gzip(CHECK);
    let mut trickle = begin(&server, compressed.len(), &[]);
    trickle.0.set_nodelay(true).unwrap();
    for byte in compressed {
        trickle.0.write_all(&[byte]).unwrap();
        std::thread::sleep(Duration::from_millis(2));
    }
    assert_mentions(&trickle.rest(), &["200 OK"]);
}

#[test]
fn a_corrupt_stream_or_an_unknown_encoding_is_refused_and_stores_nothing() {
    let server = Server::cpu();
    let plain = market().to_string();
    let whole = gzip(&plain);
    let flipped = |at: usize| {
        let mut bytes = whole.clone();
        bytes[at] ^= 0x10;
        bytes
    };
    let cut = (1..whole.len()).map(|length| whole[..length].to_vec());
    let spoilt = [flipped(20), flipped(whole.len() - 6), flipped(whole.len() - 1), [&whole[..], b"more"].concat()];
    for body in cut.chain(spoilt).chain([plain.clone().into_bytes()]) {
        let problem = send(&server, "PUT", "/markets/m", &body).problem(400, "invalid_json");
        assert_mentions(text(&problem["detail"]), &["not a whole gzip stream"]);
    }
    for name in ["br", "deflate", "zstd", "compress", "gzip, gzip", "gzip, zstd"] {
        let reply = server.send_with("PUT", "/markets/m", &[("content-encoding", name)], &whole);
        assert_mentions(text(&reply.problem(415, "invalid_request")["detail"]), &[name, "`gzip`"]);
        assert_eq!(reply.header("accept-encoding"), "gzip");
    }
    let unannounced = server.send("PUT", "/markets/m", &whole).problem(400, "invalid_json");
    assert_mentions(text(&unannounced["detail"]), &["`Content-Encoding: gzip`"]);
    let book = server.send("PUT", "/books/b", gzip(r#"{"trades": []}"#)).problem(422, "invalid_file");
    assert_mentions(text(&book["detail"]), &["`Content-Encoding: gzip`"]);
    server.get("/markets/m").problem(404, "not_found");
}

#[test]
fn the_limit_on_a_body_counts_its_inflated_bytes() {
    let server = Server::cpu();
    let padded = |length: usize| gzip(CHECK.to_owned() + &" ".repeat(length - CHECK.len()));
    send(&server, "POST", "/check", &padded(LIMIT)).json(200);
    // The second would inflate to 4 GiB.
    for body in [padded(LIMIT + 1), padded(LIMIT).repeat(256)] {
        let problem = send(&server, "POST", "/check", &body).problem(413, "limit_exceeded");
        assert_mentions(text(&problem["detail"]), &["16 MiB", "inflated"]);
    }
    #[cfg(target_os = "linux")]
    assert!(server.peak_memory() < 512 << 20, "{}", server.peak_memory());
}

/// Each is 3 kB on the wire, and counts for the 64 MiB that one body may.
#[test]
fn the_budget_of_all_bodies_counts_their_inflated_bytes() {
    let server = Server::cpu();
    let brackets = gzip(vec![b'['; 3_000_000]);
    let all_but_a_byte = || begin(&server, brackets.len(), &brackets[..brackets.len() - 1]);
    let small = || server.send("POST", "/check", CHECK).status;
    let first = all_but_a_byte();
    assert_eq!(small(), 200);
    // A small body that is in progress can leave the second without room, so that one is sent until it has all.
    let mut second = None;
    wait_until("the budget is full", || {
        second = Some(all_but_a_byte());
        std::thread::sleep(Duration::from_millis(300));
        small() == 429
    });
    drop(first);
    wait_until("there is room again", || small() == 200);
}

#[test]
fn a_body_that_stalls_or_inflates_to_nothing_runs_out_of_time() {
    let server = server_with(&[("PAYOFFD_CLIENT_TIMEOUT_SECONDS", "0.3")]);
    let compressed = gzip(CHECK);
    assert_mentions(&begin(&server, compressed.len(), &compressed[..15]).rest(), &["408", "--client-timeout-seconds"]);

    // Empty blocks, at up to 500 kB a second. Plain bytes at that pace would earn the time to finish.
    let blocks = [0, 0, 0, 0xff, 0xff].repeat(1000);
    let mut socket = begin(&server, 10 + 200 * blocks.len(), &compressed[..10]);
    let mut writer = socket.0.try_clone().unwrap();
    let sending = std::thread::spawn(move || {
        for _ in (0..200).take_while(|_| writer.write_all(&blocks).is_ok()) {
            std::thread::sleep(Duration::from_millis(10));
        }
    });
    let mut status = [0; 12];
    socket.0.read_exact(&mut status).unwrap();
    assert_eq!(&status, b"HTTP/1.1 408");
    sending.join().unwrap();
}

#[test]
fn a_long_reply_is_compressed_for_a_client_that_takes_gzip() {
    let server = Server::cpu();
    let plain = fetch(&server, "/instruments", &[]);
    assert_eq!([header(&plain, "content-encoding"), header(&plain, "vary")], ["", "accept-encoding"]);
    for accepted in ["gzip", "gzip, deflate, br, zstd", "br;q=1, GZIP ; q=0.5", "*", "identity;q=0.1, gzip;q=0.2"] {
        let reply = fetch(&server, "/instruments", &[("accept-encoding", accepted)]);
        assert_eq!([header(&reply, "content-encoding"), header(&reply, "vary")], ["gzip", "accept-encoding"]);
        assert_eq!(header(&reply, "content-length"), reply.body().len().to_string());
        assert!(reply.body().len() < plain.body().len() / 3, "{}", reply.body().len());
        let mut inflated = Vec::new();
        GzDecoder::new(&reply.body()[..]).read_to_end(&mut inflated).unwrap();
        assert!(inflated == *plain.body(), "{accepted}");
    }
    for refused in ["", "br", "identity", "gzip;q=0", "*, gzip;q=0", "*;q=0", "gzip;q=0.5, identity"] {
        let reply = fetch(&server, "/instruments", &[("accept-encoding", refused)]);
        assert!(header(&reply, "content-encoding").is_empty() && reply.body() == plain.body(), "{refused}");
    }
    let price = "/price?instrument=european-call&market=demo&tenv.U=AAPL&tenv.T=90&tenv.K=250&paths=1024";
    let small = fetch(&server, price, &[("accept-encoding", "gzip")]);
    assert_eq!([header(&small, "content-encoding"), header(&small, "vary")], ["", "accept, accept-encoding"]);
    assert!(small.status() == 200 && small.body().starts_with(b"{"));
}

#[test]
fn the_tag_of_a_compressed_reply_serves_as_a_condition() {
    let server = Server::cpu();
    let book = |strike: f64| {
        let trade = |id| json!({"id": id, "instrument": "european-call", "tenv": {"U": "A", "T": 90, "K": strike}});
        json!({"trades": Vec::from_iter((0..50).map(trade))}).to_string()
    };
    let written = server.send("PUT", "/books/b", book(100.0));
    let read = fetch(&server, "/books/b", &[("accept-encoding", "gzip")]);
    let tag = header(&read, "etag");
    assert_eq!([header(&read, "content-encoding").as_str(), &tag], ["gzip", written.header("etag")]);
    for accepted in ["gzip", "identity"] {
        let again = fetch(&server, "/books/b", &[("accept-encoding", accepted), ("if-none-match", &tag)]);
        assert!(again.status() == 304 && header(&again, "content-encoding").is_empty(), "{again:?}");
        assert_eq!(header(&again, "vary"), header(&read, "vary"));
    }
    let condition = [("content-encoding", "gzip"), ("if-match", &tag)];
    server.send_with("PUT", "/books/b", &condition, gzip(book(101.0))).json(200);
    server.send_with("PUT", "/books/b", &condition, gzip(book(102.0))).problem(412, "precondition_failed");
}
