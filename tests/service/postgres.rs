//! A PostgreSQL of a test's own. Over the network it takes only TLS with a password.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

use tempfile::TempDir;

use crate::daemon::{Daemon, free_port, output_of, server_tool};
use crate::server::wait_until;

/// Of the role `payoffd`, which is no superuser. A URL must escape its last characters.
pub const PASSWORD: &str = "tr0ub4dor/@#";
pub const ESCAPED_PASSWORD: &str = "tr0ub4dor%2F%40%23";

const ACCESS: &str = "local all all trust\nhostssl all payoffd 127.0.0.1/32 scram-sha-256\n";

pub struct Postgres {
    pub port: u16,
    daemon: Mutex<Option<Daemon>>,
    folder: TempDir,
}

impl Postgres {
    pub fn new() -> Postgres {
        // The programs are copied too, since `nobody` may not be able to reach the repository.
        let folder = TempDir::new().unwrap();
        output_of(Command::new("cp").arg("-a").arg(server_tool("postgres/.")).arg(folder.path()));
        output_of(Command::new("chmod").arg("700").arg(folder.path()));
        let cluster = folder.path().join("cluster");
        let port = free_port();
        make_certificates(&cluster);
        fs::write(cluster.join("pg_hba.conf"), ACCESS).unwrap();
        // The tests end processes and never the machine, so nothing has to reach the disk. With `synchronous_commit`
        // off, a crash still loses the last commits of any client that does not turn it on.
        let settings = format!(
            "listen_addresses = '127.0.0.1'\nport = {port}\nunix_socket_directories = '{}'\n\
             ssl = on\nfsync = off\nsynchronous_commit = off\n\
             jit = off\nshared_buffers = 16MB\nlog_min_error_statement = panic\n",
            folder.path().display()
        );
        fs::write(cluster.join("postgresql.conf"), settings).unwrap();
        let postgres = Postgres { port, daemon: Mutex::new(None), folder };
        postgres.start(&[]);
        postgres.sql("postgres", "postgres", &format!("CREATE ROLE payoffd LOGIN PASSWORD '{PASSWORD}'"));
        postgres
    }

    /// Runs it under `wrapper`, and waits until it answers.
    pub fn start(&self, wrapper: &[&str]) {
        let words = [wrapper, &["bin/postgres", "-D", "cluster"]].concat();
        *self.daemon.lock().unwrap() = Some(Daemon::start(self.folder.path(), &words, "QUIT", self.port));
        let answers = || self.psql("postgres", "postgres", "SELECT 1").output().unwrap().status.success();
        wait_until("PostgreSQL answers", answers);
    }

    /// Ends it with no checkpoint, so that its next start is a recovery.
    pub fn crash(&self) {
        drop(self.daemon.lock().unwrap().take());
    }

    /// The authority that signed its certificate.
    pub fn root(&self) -> PathBuf {
        self.folder.path().join("cluster/root.crt")
    }

    pub fn url(&self, database: &str) -> String {
        let port = self.port;
        let root = self.root();
        let tls = format!("sslmode=verify-full&sslrootcert={}", root.display());
        format!("postgres://payoffd:{ESCAPED_PASSWORD}@127.0.0.1:{port}/{database}?{tls}")
    }

    #[track_caller]
    pub fn sql(&self, role: &str, database: &str, statement: &str) -> String {
        output_of(&mut self.psql(role, database, statement)).trim().to_owned()
    }

    fn psql(&self, role: &str, database: &str, statement: &str) -> Command {
        let mut psql = Command::new(server_tool("bin/psql"));
        psql.args(["--no-psqlrc", "--quiet", "--tuples-only", "--no-align", "--set", "ON_ERROR_STOP=1"]);
        psql.arg("--host").arg(self.folder.path()).args(["--port", &self.port.to_string(), "--username", role]);
        psql.args(["--dbname", database, "--command", statement]).env("PGOPTIONS", "-c synchronous_commit=on");
        psql
    }
}

/// Writes a new authority as `root.crt`, and a certificate that it signed for 127.0.0.1 as `server.crt`.
pub fn make_certificates(folder: &Path) {
    let leaf = "-CA root.crt -CAkey root.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1";
    for (name, more) in [("root", ""), ("server", leaf)] {
        let words = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN={name} \
             -keyout {name}.key -out {name}.crt {more}"
        );
        output_of(Command::new("openssl").args(words.split_whitespace()).current_dir(folder));
    }
}
