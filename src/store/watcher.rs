//! Asks SQLite whether its file has changed.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use payoffd_base::error::{Code, Error, Result};

/// A connection that only asks for `data_version`.
pub struct Watcher {
    /// The questions that have been begun.
    asked: AtomicU64,
    state: Mutex<State>,
}

struct State {
    connection: rusqlite::Connection,
    /// The number of the last question that was answered, counted from 1, and its answer.
    last: (u64, i64),
}

impl Watcher {
    /// Connects to the database in `file`.
    pub fn open(file: impl AsRef<Path>) -> Result<Watcher> {
        let connection = rusqlite::Connection::open(file).map_err(failed)?;
        connection.execute_batch(super::open::SYNC_SQLITE).map_err(failed)?;
        Ok(Watcher { asked: AtomicU64::new(0), state: Mutex::new(State { connection, last: (0, 0) }) })
    }

    /// Requests that arrive together share one question. It is begun after they all have, so none gets a stale answer.
    pub async fn version(&self) -> Result<i64> {
        let asked_before = self.asked.load(Ordering::SeqCst);
        tokio::task::yield_now().await;
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if state.last.0 <= asked_before {
            let number = self.asked.fetch_add(1, Ordering::SeqCst) + 1;
            let statement = state.connection.prepare_cached("PRAGMA data_version");
            let version = statement.and_then(|mut it| it.query_row([], |row| row.get(0))).map_err(failed)?;
            state.last = (number, version);
        }
        Ok(state.last.1)
    }
}

fn failed(error: rusqlite::Error) -> Error {
    Code::Unavailable.error(format!("the database failed: {error}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn callers_share_a_question_but_never_one_from_before_they_came() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("watched.db");
        let writer = rusqlite::Connection::open(&file).unwrap();
        let watcher = Watcher::open(&file).unwrap();
        let (first, second) = tokio::join!(watcher.version(), watcher.version());
        assert_eq!((first.as_ref().unwrap(), watcher.asked.load(Ordering::SeqCst)), (&second.unwrap(), 1));
        writer.execute("CREATE TABLE written (value)", []).unwrap();
        assert_ne!(watcher.version().await.unwrap(), first.unwrap());
    }
}
