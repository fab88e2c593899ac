//! Two replicas on PostgreSQL, behind the nginx of `docker/nginx.conf`.

use std::collections::BTreeSet;
use std::fs;
use std::io::{BufRead, BufReader};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{book_of, market_at, start};
use crate::checks::*;
use crate::daemon::{Daemon, free_port, server_tool};
use crate::database::Database;
use crate::server::{Client, Server, race, wait_until};

struct Site {
    front: Client,
    nginx: Daemon,
    replicas: Vec<Server>,
    _folder: TempDir,
}

impl Site {
    /// The market `default` has `A` at 1, `note` pays that, and the book `mine` holds ten notes.
    fn start() -> Site {
        let database = Database::on_postgres();
        let folder = TempDir::new().unwrap();
        let port = free_port();
        let replicas = race(2, |_| start(&database));
        let mut settings = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docker/nginx.conf")).unwrap();
        // Nothing changes but the addresses.
        for (theirs, ours) in [
            ("listen 8080;", format!("listen 127.0.0.1:{port};")),
            ("payoffd-1:8080", replicas[0].url.replace("http://", "")),
            ("payoffd-2:8080", replicas[1].url.replace("http://", "")),
        ] {
            assert_eq!(settings.matches(theirs).count(), 1, "{theirs}");
            settings = settings.replace(theirs, &ours);
        }
        fs::write(folder.path().join("nginx.conf"), settings).unwrap();
        fs::copy(server_tool("bin/nginx"), folder.path().join("nginx")).unwrap();
        let words = ["./nginx", "-p", ".", "-e", "stderr", "-c", "nginx.conf"];
        let nginx = Daemon::start(folder.path(), &words, "TERM", port);

        let front = Client::new(format!("http://127.0.0.1:{port}"));
        front.put("/markets/default", &market_at(1)).json(201);
        front.register("note", &pays(0, "obs(A, 0)"));
        front.put("/books/mine", &book_of("note", 10)).json(201);
        Site { front, nginx, replicas, _folder: folder }
    }

    /// The kind and the data of each event of the book.
    fn events(&self) -> impl Iterator<Item = (String, Value)> + use<> {
        let reply = self.front.agent.get(format!("{}/books/mine/events", self.front.url)).call().unwrap();
        let mut lines = BufReader::new(reply.into_body().into_reader()).lines().map(Result::unwrap);
        std::iter::from_fn(move || {
            let mut field = |name| lines.find_map(|line| line.strip_prefix(name).map(str::to_owned));
            Some((field("event: ")?, serde_json::from_str(&field("data: ")?).unwrap()))
        })
    }
}

fn note() -> Value {
    json!({"instrument": "note"})
}

#[test]
#[ignore = "needs nginx and PostgreSQL, which tests/run installs"]
fn both_replicas_serve_and_neither_prices_from_a_stale_market() {
    let site = Site::start();
    let mut events = site.events();
    assert_exact(&events.next().unwrap().1["total"], 10.0);
    for spot in 2..=7 {
        // Straight to each replica in turn, so that half of the events come from the other one's writes.
        site.replicas[spot as usize % 2].put("/markets/default", &market_at(spot)).json(200);
        assert_exact(&events.next().unwrap().1["total"], f64::from(10 * spot));
    }
    drop(events);

    // Each client moves a market of its own, while the others keep both replicas busy.
    race(4, |client| {
        let name = format!("client-{client}");
        for spot in 1..=25 {
            site.front.put(&format!("/markets/{name}"), &market_at(spot)).json(if spot == 1 { 201 } else { 200 });
            for _ in 0..2 {
                assert_exact(&site.front.price(&with(&note(), json!({"market": name}))), spot.into());
            }
        }
    });
    let log = site.nginx.log();
    let lines = log.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
    let pricers: BTreeSet<_> = lines
        .filter(|line| line["path"] == "/price")
        .map(|line| format!("http://{}", text(&line["replica"])))
        .collect();
    assert_eq!(pricers, site.replicas.iter().map(|replica| replica.url.clone()).collect());
}

#[test]
#[ignore = "needs nginx and PostgreSQL, which tests/run installs"]
fn nginx_passes_on_all_that_payoffd_takes() {
    let site = Site::start();
    let front = &site.front;
    let limit = 16 << 20;
    let padded = |bytes: usize| market_at(2).to_string() + &" ".repeat(bytes - market_at(2).to_string().len());
    front.send("PUT", "/markets/default", padded(limit)).json(200);
    front.send("PUT", "/markets/default", padded(limit + 1)).problem(413, "limit_exceeded");
    let large = json!({"trades": [{"id": "x".repeat(limit - 100), "instrument": "note"}]});
    front.put("/books/large", &large).json(201);
    assert!(front.get("/books/large").json(200)["trades"][0]["id"] == large["trades"][0]["id"]);

    assert_exact(&front.get(&format!("/price?source=zero{}", "+".repeat(30_000))).json(200), 0.0);
    front.put("/markets/default/fixings/EUR%2FUSD", &json!({"2027-01-05": 1.1})).json(200);
    site.replicas[0].get("/markets/default/fixings/EUR%2FUSD").json(200);

    // The dashboard may write, and a page from elsewhere may not.
    let write_from = |origin| front.send_with("PUT", "/markets/default", &[("origin", origin)], market().to_string());
    write_from(&front.url).json(200);
    write_from("http://127.0.0.1:1").problem(403, "forbidden");

    assert_eq!(front.send_with("GET", "/health", &[("x-request-id", "mine-1")], "").header("x-request-id"), "mine-1");
    wait_until("nginx logs the request's id", || site.nginx.log().contains(r#""request_id":"mine-1""#));
}

#[test]
#[ignore = "needs nginx and PostgreSQL, which tests/run installs"]
fn the_site_outlasts_its_database_and_one_replica() {
    let mut site = Site::start();
    let database = site.replicas[0].database.clone();
    let mut events = site.events();
    assert_eq!(events.next().unwrap().0, "value");
    site.replicas.iter().for_each(|replica| assert_exact(&replica.price(&note()), 1.0));

    // Each replica has the market in memory, but cannot know that it is still current.
    database.postgres().crash();
    let asked = [("POST", "/price", note()), ("PUT", "/markets/default", market_at(9)), ("GET", "/ready", Value::Null)];
    let clients = [&site.front, &site.replicas[0], &site.replicas[1]];
    race(9, |index| {
        let (method, path, body) = &asked[index / 3];
        let client = clients[index % 3];
        let body = if body.is_null() { String::new() } else { body.to_string() };
        assert_mentions(text(&client.send(method, path, body).problem(503, "unavailable")["detail"]), &["database"]);
        client.get("/health").json(200);
    });
    assert_eq!(events.next().unwrap().0, "problem");

    database.postgres().start(&[]);
    for replica in &site.replicas {
        wait_until("a replica is ready again", || replica.get("/ready").status == 200);
        assert_exact(&replica.price(&note()), 1.0);
    }
    assert_exact(&events.find(|(kind, _)| kind == "value").unwrap().1["total"], 10.0);
    drop(events);

    drop(site.replicas.pop());
    for spot in 2..10 {
        site.front.put("/markets/default", &market_at(spot)).json(200);
        assert_exact(&site.front.price(&note()), spot.into());
    }
    drop(site.replicas.pop());
    assert_mentions(text(&site.front.post("/price", &note()).problem(503, "unavailable")["detail"]), &["no replica"]);
}
