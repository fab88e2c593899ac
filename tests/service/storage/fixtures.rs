//! Each folder of `tests/fixtures/` holds a database of each kind, as one version wrote it with one schema. Every later
//! one opens them all.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::{sample, start};
use crate::database::{Database, on_both_stores};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");
/// The only one with the first schema.
const FIRST_RELEASE: &str = "0.1.0";

on_both_stores![the_database_of_every_version_opens_whole, the_books_of_the_first_schema_are_split_without_loss];

fn file_of(database: &Database) -> &'static str {
    if matches!(database, Database::Sqlite(_)) { "sqlite.db" } else { "postgres.sql" }
}

fn the_database_of_every_version_opens_whole(database: Database) {
    let file = file_of(&database);
    let schema = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/migrations/sqlite")).unwrap().count();
    let own = Path::new(FIXTURES).join(format!("{}-schema-{schema}", env!("CARGO_PKG_VERSION"))).join(file);
    if !own.exists() && std::env::var_os("WRITE_FIXTURES").is_some_and(|value| value == "1") {
        write(&database, &own);
    }
    assert!(own.exists(), "there is no {own:?}: run `WRITE_FIXTURES=1 cargo test --test service fixtures`");

    for version in fs::read_dir(FIXTURES).unwrap() {
        let version = version.unwrap();
        let server = start(&load(database.another(), version.path().join(file)));
        if version.file_name() != FIRST_RELEASE {
            sample::assert_edits_whole(&server);
        }
        sample::assert_whole(&server);
    }
}

fn the_books_of_the_first_schema_are_split_without_loss(database: Database) {
    let fixture = Path::new(FIXTURES).join(FIRST_RELEASE).join(file_of(&database));
    let database = load(database, fixture);
    let long: String = std::iter::repeat_with(fastrand::alphanumeric).take(6_000).collect();
    let ids = ["z", "a\0b", "\"},{\"id\":\"x", "back\\", "円🙂\n\u{7f}", "7", &long];
    let trade = |id: &str| {
        let rest = r#""instrument":"note@2","tenv":{"N":0.30000000000000004,"U":"A"},"quantity":-1e-7"#;
        format!(r#"{{"id":{},{rest}}}"#, json!(id))
    };
    let body = format!(r#"{{"trades":[{}]}}"#, ids.map(trade).join(","));
    let tag = "5".repeat(32);
    database
        .execute(&format!(r#"INSERT INTO books VALUES ('odd', '{tag}', '{body}'), ('none', '0', '{{"trades":[]}}')"#));

    let server = start(&database);
    let book = server.get("/books/odd");
    assert_eq!((&book.text, book.header("etag")), (&body, format!("\"{tag}\"").as_str()));
    assert_eq!(server.get("/books/none").json(200), json!({"trades": []}));
    for (book, trades) in [("odd", ids.len() + 1), ("none", 1), ("desk", 4)] {
        let added = server.put(&format!("/books/{book}/trades/new"), &json!({"instrument": "note"}));
        assert_eq!(added.json(201)["trades"], trades);
    }
    for id in ids {
        let path = format!("/books/odd/trades/{}", String::from_iter(id.bytes().map(|byte| format!("%{byte:02x}"))));
        assert_eq!(server.get(&path).text, trade(id));
        server.delete(&path).json(204);
    }
}

fn write(database: &Database, fixture: &Path) {
    let server = start(database);
    sample::store(&server);
    sample::store_edits(&server);
    server.stop();
    fs::create_dir_all(fixture.parent().unwrap()).unwrap();
    fs::write(fixture, database.contents()).unwrap();
}

fn load(database: Database, fixture: PathBuf) -> Database {
    match database {
        Database::Sqlite(_) => fs::write(database.path(), fs::read(fixture).unwrap()).unwrap(),
        Database::Postgres(..) => database.execute(&format!("\\include '{}'", fixture.display())),
    }
    database
}
