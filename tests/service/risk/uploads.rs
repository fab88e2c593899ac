//! What the upload of a book says of the trades that it stores.

use serde_json::{Value, json};

use super::{call, desk, trade};
use crate::checks::*;
use crate::server::Server;

#[track_caller]
fn upload(server: &Server, file: &str) -> Value {
    server.delete("/books/b");
    server.send("PUT", "/books/b", file).json(201)
}

fn total(server: &Server) -> Value {
    server.get("/books/b/value?paths=1024").json(200)["total"].clone()
}

fn phoenix(initial: &str, triggers: &str) -> String {
    let header = "Product,Notional,Basket,Initial,Dates,Coupon,CouponBarrier,Triggers,KnockIn";
    format!("{header}\nphoenix,1000,A;B,{initial},90;180,2%,70%,{triggers},60%\n")
}

#[test]
fn a_lone_number_stands_for_every_item() {
    let server = desk();
    upload(&server, &phoenix("100;50", "1;1"));
    let expected = total(&server);
    assert_eq!(upload(&server, &phoenix("100;50", "100%"))["warnings"], json!([]));
    assert_eq!((total(&server), &expected["complete"]), (expected.clone(), &json!(true)));
    assert_warns(&upload(&server, &phoenix("100", "100%")), &["row 2", "`Initial`", "`Basket`"]);
}

#[test]
fn a_trade_that_no_market_can_value_is_warned_of() {
    let server = desk();
    let unequal = phoenix("100;50;3", "1");
    for (file, mentions) in [
        (unequal.as_str(), ["row 2", "has 3"]),
        (&unequal.replace("90;180", "2027-04-05;2027-07-05"), ["row 2", "has 3"]),
        ("Product,U,T,K,Holder\nforward,A,90,1,Us\nforward,A,90,2,Us\n", ["row 2 and 1 more", "`Us`"]),
        ("Product,T,K\neuropean-call,90,100\n", ["row 2", "`U`"]),
    ] {
        assert_warns(&upload(&server, file), &mentions);
        assert_eq!(total(&server)["complete"], false);
    }
    let stranger = with(&trade("one", 1.0, call(100.0)), json!({"counterparty": "Bank"}));
    assert_warns(&upload(&server, &json!({"trades": [stranger]}).to_string()), &["trade `one`", "`Bank`"]);
}

#[test]
fn a_firm_as_a_files_counterparty_is_ignored() {
    let server = desk();
    let file = |name: &str| format!("Product,U,T,K,Cpty\neuropean-call,A,90,100,{name}\n");
    assert_eq!(upload(&server, &file("you"))["warnings"], json!([]));
    let expected = total(&server);
    assert_warns(&upload(&server, &file("Big Bank")), &["row 2", "counterparty was ignored"]);
    assert_eq!(total(&server), expected);
}

#[test]
fn a_default_that_may_not_be_meant_is_warned_of() {
    let server = desk();
    server.post("/instruments", &json!({"name": "cash", "source": pays(0, "X"), "defaults": {"X": 5}})).json(201);
    assert_eq!(upload(&server, "Product,Qty\ncash,1\n")["warnings"], json!([]));
    assert_warns(&upload(&server, "Product,Qty,Payout\ncash,1,7\n"), &["row 2", "default for `X`"]);
    let unsized_trade = r#"{"trades": [{"id": "one", "instrument": "cash", "quantity": null}]}"#;
    assert_warns(&upload(&server, unsized_trade), &["trade `one`", "null"]);
}
