//! Servers other than payoffd, from `tests/install-server-tools`.

use std::fs::{self, File};
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::thread;

use crate::server::wait_until;

/// A path under `target/server-tools`.
pub fn server_tool(path: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/server-tools").join(path);
    assert!(path.exists(), "there is no {}: use `tests/run`, or run `tests/install-server-tools`", path.display());
    path
}

/// What a command that must succeed prints.
#[track_caller]
pub fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [printed, complaint] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{command:?}: {}\n{printed}\n{complaint}", output.status);
    printed.into_owned()
}

pub fn is_root() -> bool {
    fs::metadata("/proc/self").unwrap().uid() == 0
}

/// It is below the ports that the system hands out, so it stays free while its server restarts.
pub fn free_port() -> u16 {
    let mut ports = (0..100).map(|_| fastrand::u16(10_000..32_000));
    ports.find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok()).unwrap()
}

/// It ends when it is dropped, and also when the thread that started it does, even if the tests are killed.
pub struct Daemon {
    child: Child,
    /// The signal that ends it and its children at once.
    signal: &'static str,
    log: PathBuf,
}

impl Daemon {
    /// Runs `words` in `folder`, as `nobody` rather than as root, and waits until something listens on `port`.
    pub fn start(folder: &Path, words: &[&str], signal: &'static str, port: u16) -> Daemon {
        let mut command = Command::new("setpriv");
        let log = folder.join("log");
        let file = File::options().create(true).append(true).open(&log).unwrap();
        if is_root() {
            output_of(Command::new("chown").args(["-R", "nobody:nogroup"]).arg(folder));
            command.args(["--reuid", "nobody", "--regid", "nogroup", "--clear-groups"]);
        }
        command.args(["--pdeathsig", signal]).args(words).current_dir(folder);
        let child = command.stdout(file.try_clone().unwrap()).stderr(file).spawn().unwrap();
        let mut daemon = Daemon { child, signal, log };
        wait_until(&format!("{words:?} listens"), || {
            assert_eq!(daemon.child.try_wait().unwrap(), None, "{words:?} ended");
            TcpStream::connect(("127.0.0.1", port)).is_ok()
        });
        daemon
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap_or_default()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        if let Ok(None) = self.child.try_wait() {
            Command::new("sh").args(["-c", &format!("kill -{} {}", self.signal, self.child.id())]).status().ok();
            self.child.wait().ok();
        }
        if thread::panicking() {
            eprintln!("{}:\n{:.20000}", self.log.display(), self.log());
        }
    }
}
