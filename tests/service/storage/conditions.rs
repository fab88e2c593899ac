//! No write is lost: `ETag`, `If-Match` and `If-None-Match` on everything that is stored.

use serde_json::{Value, json};

use super::{book_of, market_at, start};
use crate::checks::*;
use crate::database::{Database, on_both_stores};
use crate::server::{Reply, Server, race};

on_both_stores![
    a_write_goes_ahead_only_if_its_conditions_hold,
    of_racing_writers_with_one_tag_just_one_succeeds,
    writers_that_try_again_lose_nothing,
];

/// One kind of stored thing.
struct Resource {
    method: &'static str,
    written_at: &'static str,
    path: &'static str,
    /// A content for each number.
    body: fn(i32) -> Value,
}

const HISTORY: &str = "/markets/mine/fixings/A";

/// Each needs only those before it.
const RESOURCES: [Resource; 4] = [
    Resource { method: "PUT", written_at: "/markets/mine", path: "/markets/mine", body: market_at },
    Resource { method: "PUT", written_at: HISTORY, path: HISTORY, body: |price| json!({"2027-01-05": price}) },
    Resource {
        method: "POST",
        written_at: "/instruments",
        path: "/instruments/note",
        body: |amount| json!({"name": "note", "source": pays(0, &amount.to_string())}),
    },
    Resource { method: "PUT", written_at: "/books/mine", path: "/books/mine", body: |units| book_of("note", units) },
];

impl Resource {
    fn write(&self, server: &Server, content: i32, headers: &[(&str, &str)]) -> Reply {
        server.send_with(self.method, self.written_at, headers, (self.body)(content).to_string())
    }
}

#[track_caller]
fn tag_of(reply: &Reply) -> String {
    assert!(reply.status < 300 && reply.header("etag").starts_with('"'), "{reply:?}");
    reply.header("etag").to_owned()
}

fn a_write_goes_ahead_only_if_its_conditions_hold(database: Database) {
    let [one, other] = [(); 2].map(|()| start(&database));
    for resource in &RESOURCES {
        resource.write(&one, 1, &[("if-match", "*")]).problem(412, "precondition_failed");
        one.get(resource.path).problem(404, "not_found");
        let stale = tag_of(&resource.write(&one, 1, &[("if-none-match", "*")]));
        let tag = tag_of(&resource.write(&other, 2, &[("if-match", &stale)]));
        let stored = one.get(resource.path);
        assert_eq!(tag_of(&stored), tag);
        assert_ne!(stale, tag);

        let weak = format!("W/{tag}");
        let listed = format!("\"a,b\" ,, {weak}");
        let refused: [&[(&str, &str)]; 10] = [
            &[("if-match", &stale)],
            &[("if-match", &weak)],
            &[("if-match", "")],
            &[("if-match", tag.trim_matches('"'))],
            &[("if-none-match", "*")],
            &[("if-none-match", &tag)],
            &[("if-none-match", &listed)],
            &[("if-none-match", "unquoted")],
            &[("if-match", &tag), ("if-none-match", "*")],
            &[("if-unmodified-since", "Sun, 06 Nov 1994 08:49:37 GMT")],
        ];
        for headers in refused {
            resource.write(&one, 3, headers).problem(412, "precondition_failed");
            if resource.path != HISTORY {
                one.send_with("DELETE", resource.path, headers, "").problem(412, "precondition_failed");
            }
        }
        assert_eq!(other.get(resource.path).text, stored.text);

        let unchanged = other.send_with("GET", resource.path, &[("if-none-match", &listed)], "");
        assert_eq!((unchanged.status, unchanged.header("etag")), (304, tag.as_str()));
        other.send_with("GET", resource.path, &[("if-match", &stale)], "").problem(412, "precondition_failed");

        let tag = tag_of(&resource.write(&one, 3, &[("if-match", &format!("\"a,b\", {tag}"))]));
        tag_of(&resource.write(&one, 4, &[("if-match", &stale), ("if-match", &tag)]));
        tag_of(&resource.write(&one, 5, &[("if-match", "*"), ("if-none-match", &stale)]));
    }
    for resource in RESOURCES.iter().filter(|it| it.path != HISTORY) {
        let tag = tag_of(&one.get(resource.path));
        other.send_with("DELETE", resource.path, &[("if-match", &tag)], "").json(204);
        other.send_with("DELETE", resource.path, &[("if-match", &tag)], "").problem(404, "not_found");
        resource.write(&one, 5, &[("if-match", &tag)]).problem(412, "precondition_failed");
        resource.write(&one, 5, &[("if-none-match", "*")]).json(201);
    }
}

fn of_racing_writers_with_one_tag_just_one_succeeds(database: Database) {
    let servers = [(); 2].map(|()| start(&database));
    for resource in &RESOURCES {
        let mut condition = ("if-none-match", "*".to_owned());
        for round in 1..=4 {
            let headers = [(condition.0, condition.1.as_str())];
            let replies = race(8, |at| resource.write(&servers[at % 2], 10 * round + at as i32, &headers));
            let won: Vec<&Reply> = replies.iter().filter(|reply| reply.status != 412).collect();
            assert_eq!(won.len(), 1, "{replies:?}");
            for server in &servers {
                assert_eq!(tag_of(&server.get(resource.path)), tag_of(won[0]));
            }
            condition = ("if-match", tag_of(won[0]));
        }
    }
    for resource in RESOURCES.iter().filter(|it| it.path != HISTORY).rev() {
        let tag = tag_of(&servers[0].get(resource.path));
        let headers = [("if-match", tag.as_str())];
        let statuses = race(2, |at| match at {
            0 => servers[0].send_with("DELETE", resource.path, &headers, "").status,
            _ => resource.write(&servers[1], 99, &headers).status,
        });
        assert!(matches!(statuses[..], [204, 412] | [412, 200 | 201]), "{statuses:?}");
    }
}

fn writers_that_try_again_lose_nothing(database: Database) {
    let servers = [(); 2].map(|()| start(&database));
    let spot = |reply: &Reply| number(&reply.json(200)["underlyings"]["A"]["spot"]) as i32;
    servers[0].put("/markets/mine", &market_at(100)).json(201);
    race(12, |at| {
        loop {
            let read = servers[at % 2].get("/markets/mine");
            let reply = RESOURCES[0].write(&servers[1 - at % 2], spot(&read) + 1, &[("if-match", &tag_of(&read))]);
            if reply.status != 412 {
                break reply.json(200);
            }
        }
    });
    assert_eq!(spot(&servers[0].get("/markets/mine")), 112);
}

#[test]
fn a_tag_follows_the_fixings_that_a_market_and_a_history_share() {
    let server = Server::cpu();
    let with_fixing = |spot, price| with(&market_at(spot), json!({"fixings": {"A": {"2027-01-05": price}}}));
    let market_tag = tag_of(&server.put("/markets/mine", &with_fixing(100, 90)));
    let history_tag = tag_of(&server.put(HISTORY, &json!({"2027-01-06": 91})));
    assert_eq!(tag_of(&server.get("/markets/mine")), market_tag);
    server.put("/markets/mine", &with_fixing(101, 90)).json(200);
    assert_eq!(tag_of(&server.get(HISTORY)), history_tag);

    let market_tag = tag_of(&server.put("/markets/mine", &with_fixing(101, 95)));
    RESOURCES[1].write(&server, 96, &[("if-match", &history_tag)]).problem(412, "precondition_failed");
    RESOURCES[1].write(&server, 96, &[("if-match", &tag_of(&server.get(HISTORY)))]).json(200);
    RESOURCES[0].write(&server, 102, &[("if-match", &market_tag)]).problem(412, "precondition_failed");
}

#[test]
fn an_upload_counts_the_fixings_that_it_changes() {
    let server = Server::cpu();
    server.put("/markets/mine", &with(&market_at(100), json!({"fixings": {"A": {"2027-01-04": 100}}}))).json(201);
    let counts = |reply: &Value| [number(&reply["fixings_added"]), number(&reply["fixings_changed"])];
    let first = server.put(HISTORY, &json!({"2027-01-04": 100, "2027-01-05": 101, "2027-01-06": 102})).json(200);
    assert_eq!((counts(&first), &first["warnings"]), ([2.0, 0.0], &json!([])));
    let second = json!({"2027-01-04": 99, "2027-01-05": 101, "2027-01-06": 103, "2027-01-07": 101});
    let second = server.put(HISTORY, &second).json(200);
    assert_eq!(counts(&second), [1.0, 2.0]);
    assert_warns(&second, &["2 stored fixings", "2027-01-04 from 100 to 99"]);
}

#[test]
fn an_upload_is_doubted_after_its_rows_are_chosen_and_inverted() {
    let server = Server::cpu();
    server.put("/markets/mine", &market_at(100)).json(201);
    let file = "Date,Kind,Close\n2027-01-05,spot,0.01\n2027-01-05,forward,0.02\n";
    server.send("PUT", HISTORY, file).problem(422, "invalid_file");
    server.send("PUT", &format!("{HISTORY}?where=spot"), file).problem(422, "invalid_request");
    let reply = server.send("PUT", &format!("{HISTORY}?where=Kind:spot&invert=true"), file).json(200);
    assert_eq!(reply["warnings"], json!([]));
    assert_eq!(server.get(HISTORY).json(200), json!({"2027-01-05": 100.0}));
}
