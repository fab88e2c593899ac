//! `tests/fixtures/VERSION/` holds a database of each kind as that version wrote it. Every later one opens them all.

use std::fs;
use std::path::{Path, PathBuf};

use super::{sample, start};
use crate::database::{Database, on_both_stores};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

on_both_stores![the_database_of_every_version_opens_whole];

fn the_database_of_every_version_opens_whole(database: Database) {
    let file = if matches!(database, Database::Sqlite(_)) { "sqlite.db" } else { "postgres.sql" };
    let own = Path::new(FIXTURES).join(env!("CARGO_PKG_VERSION")).join(file);
    if !own.exists() && std::env::var_os("WRITE_FIXTURES").is_some_and(|value| value == "1") {
        write(&database, &own);
    }
    assert!(own.exists(), "there is no {own:?}: run `WRITE_FIXTURES=1 cargo test --test service fixtures`");

    for version in fs::read_dir(FIXTURES).unwrap() {
        let copy = load(database.another(), version.unwrap().path().join(file));
        sample::assert_whole(&start(&copy));
    }
}

fn write(database: &Database, fixture: &Path) {
    let server = start(database);
    sample::store(&server);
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
