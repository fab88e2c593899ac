//! Columns that are kept as tags.

use serde_json::json;

use super::{DESK, assert_refused, each, read, try_read};
use crate::Options;

fn keeping_tags() -> Options {
    Options { tags: true, ..Options::default() }
}

#[test]
fn spare_columns_become_tags_only_on_request() {
    assert_eq!(each(&read(DESK), "/tags"), json!([null, null]));
    let book = try_read(DESK.as_bytes(), &keeping_tags()).unwrap();
    assert_eq!(each(&book, "/tags/Desk"), json!(["EQ", "EQ"]));
    assert_eq!(each(&book, "/tags/Trade Date"), json!(["2026-01-02", "2026-01-02"]));
    assert_eq!(each(&book, "/tenv"), each(&read(DESK), "/tenv"));
    assert!(book.warnings[1].ends_with("kept as tags: `Trade Date`, `Desk`"), "{:?}", book.warnings);
}

#[test]
fn a_column_that_is_headed_as_a_tag_is_kept_whatever_it_holds() {
    let long = "x".repeat(200);
    let book =
        read(format!("Product,K,tags.Notional,Tags.view\ncall,1,007,Sell\ncall,2,,NA\ncall,3,,\ncall,4,,{long}\n"));
    assert_eq!(
        each(&book, "/tags"),
        json!([{"Notional": "007", "view": "Sell"}, {"view": "NA"}, null, {"view": long}])
    );
    assert!(book.warnings.is_empty() && !book.ignores_columns, "{:?}", book.warnings);
    assert_refused("Product,tags.desk,TAGS.desk\ncall,a,b\n", &["both give `desk`"]);
}

#[test]
fn a_column_that_may_change_a_price_is_not_taken_for_a_tag() {
    for file in ["Product,Strike\ncall,100\n", "Product,K,Notional\ncall,1,5\n", "Product,K,View\ncall,1,Sell\n"] {
        assert!(try_read(file.as_bytes(), &keeping_tags()).is_err(), "{file}");
    }
}
