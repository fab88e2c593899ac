//! A database of either kind, for one test.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use tempfile::TempDir;

use crate::daemon::{output_of, server_tool};
use crate::postgres::Postgres;

/// Makes two tests of each function, which gets an empty SQLite database in one and a PostgreSQL one in the other.
/// An attribute before a name goes on the first.
macro_rules! on_both_stores {
    ($($(#[$on_sqlite:meta])* $test:ident),* $(,)?) => {
        mod sqlite {
            $(#[test] $(#[$on_sqlite])* fn $test() { super::$test(crate::database::Database::empty()) })*
        }
        mod postgres {
            $(
                #[test]
                #[ignore = "needs PostgreSQL, which tests/run installs"]
                fn $test() { super::$test(crate::database::Database::on_postgres()) }
            )*
        }
    };
}
pub(crate) use on_both_stores;

/// It lasts as long as any clone.
#[derive(Clone)]
pub enum Database {
    /// A file in a folder of its own.
    Sqlite(Arc<TempDir>),
    /// A server, and a name in it.
    Postgres(Arc<Postgres>, String),
}

impl Database {
    pub fn empty() -> Database {
        Database::Sqlite(Arc::new(TempDir::new().unwrap()))
    }

    pub fn on_postgres() -> Database {
        Database::Postgres(Arc::new(Postgres::new()), String::new()).another()
    }

    /// An empty one of the same kind.
    pub fn another(&self) -> Database {
        let Database::Postgres(postgres, _) = self else { return Database::empty() };
        let name = format!("payoffd_{}", fastrand::u32(..));
        postgres.sql("postgres", "postgres", &format!("CREATE DATABASE {name} OWNER payoffd"));
        Database::Postgres(postgres.clone(), name)
    }

    pub fn url(&self) -> String {
        match self {
            Database::Sqlite(_) => format!("sqlite://{}", self.path().display()),
            Database::Postgres(postgres, name) => postgres.url(name),
        }
    }

    pub fn path(&self) -> PathBuf {
        let Database::Sqlite(folder) = self else { panic!("only SQLite has a file") };
        folder.path().join("payoffd.db")
    }

    pub fn connect(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.path()).unwrap()
    }

    pub fn postgres(&self) -> &Postgres {
        let Database::Postgres(postgres, _) = self else { panic!("only PostgreSQL has a server") };
        postgres
    }

    #[track_caller]
    pub fn execute(&self, statements: &str) {
        match self {
            Database::Sqlite(_) => self.connect().execute_batch(statements).unwrap(),
            Database::Postgres(postgres, name) => drop(postgres.sql("payoffd", name, statements)),
        }
    }

    pub fn rows(&self, table: &str) -> i64 {
        let query = format!("SELECT count(*) FROM {table}");
        match self {
            Database::Sqlite(_) => self.connect().query_row(&query, [], |row| row.get(0)).unwrap(),
            Database::Postgres(postgres, name) => postgres.sql("payoffd", name, &query).parse().unwrap(),
        }
    }

    /// All that it holds once no server has it open: SQLite's file, or a script for `psql`.
    pub fn contents(&self) -> Vec<u8> {
        if let Database::Sqlite(_) = self {
            return std::fs::read(self.path()).unwrap();
        }
        let script = output_of(Command::new(server_tool("bin/pg_dump")).args(["--no-owner", &self.url()]));
        // These lines hold a key that is new each time.
        let is_kept = |line: &&str| !line.starts_with("\\restrict") && !line.starts_with("\\unrestrict");
        script.split_inclusive('\n').filter(is_kept).collect::<String>().into_bytes()
    }
}
