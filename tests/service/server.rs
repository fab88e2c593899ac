//! A `payoffd serve` process, and a client for it.

use std::io::{BufRead, BufReader};
use std::ops::Deref;
use std::process::{Child, Command, Stdio};
use std::sync::{Barrier, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use ureq::http::{HeaderMap, Request};

pub use crate::database::Database;

/// It only keeps a test that has failed from hanging.
pub const PATIENCE: Duration = Duration::from_secs(300);

/// The binary, on the CPU and without NVRTC, whatever this process's own settings are.
pub fn payoffd() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_payoffd"));
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("PAYOFFD_")) {
        command.env_remove(name);
    }
    command.env_remove("RUST_LOG").env("PAYOFFD_BACKEND", "cpu").env("PAYOFFD_NVRTC", "");
    command.env("PAYOFFD_DRAIN_SECONDS", "0");
    command
}

/// The path of a tool, from the variable that `tests/run` sets.
pub fn tool(variable: &str) -> String {
    let path = std::env::var(variable).ok().filter(|path| !path.is_empty());
    path.unwrap_or_else(|| panic!("{variable} is not set: use `tests/run`, or `tests/with-emulated-gpu cargo test`"))
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub text: String,
    headers: HeaderMap,
}

impl Reply {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    /// The JSON of a reply that must have `status`, or null if it has no body.
    #[track_caller]
    pub fn json(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{:.2000}", self.text);
        if self.text.is_empty() { Value::Null } else { serde_json::from_str(&self.text).unwrap() }
    }

    /// A reply that must be a problem document with `status` and `code`.
    #[track_caller]
    pub fn problem(&self, status: u16, code: &str) -> Value {
        let problem = self.json(status);
        assert_eq!(self.header("content-type"), "application/problem+json");
        assert_eq!((&problem["status"], &problem["code"]), (&json!(status), &json!(code)), "{:.2000}", self.text);
        for field in ["title", "detail"] {
            assert!(problem[field].as_str().is_some_and(|text| !text.is_empty()), "no {field} in {problem}");
        }
        problem
    }
}

/// It is killed when it is dropped.
pub struct Server {
    pub database: Database,
    pub client: Client,
    child: Child,
    log: Option<JoinHandle<String>>,
}

impl Server {
    /// On the CPU, without NVRTC, on a new database.
    pub fn cpu() -> Server {
        Server::start(&Database::empty(), &[])
    }

    /// Starts [`payoffd`] with more `variables`, and waits until it is ready.
    pub fn start(database: &Database, variables: &[(&str, &str)]) -> Server {
        Server::launch(payoffd().env("PAYOFFD_DATABASE", database.url()).envs(variables.iter().copied()), database)
    }

    /// The same, for any command that ends in the binary and has a way to `database`.
    pub fn launch(command: &mut Command, database: &Database) -> Server {
        command.args(["serve", "--listen", "127.0.0.1:0"]);
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let stderr = BufReader::new(child.stderr.take().unwrap());
        let (sender, urls) = mpsc::channel();
        let log = thread::spawn(move || {
            let mut log = String::new();
            for line in stderr.lines().map_while(Result::ok) {
                if let Some((_, url)) = line.split_once("listening on ") {
                    // In a JSON log, a quotation mark follows.
                    sender.send(url.split('"').next().unwrap().trim().to_owned()).ok();
                }
                log += &(line + "\n");
            }
            log
        });
        let mut server =
            Server { database: database.clone(), child, client: Client::new(String::new()), log: Some(log) };
        server.client.url = urls.recv_timeout(PATIENCE).expect("the server did not start");
        wait_until("the server is ready", || server.get("/ready").status == 200);
        server
    }

    /// The most memory that it has held so far, in bytes.
    #[cfg(target_os = "linux")]
    pub fn peak_memory(&self) -> usize {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB")).unwrap();
        kibibytes.trim().parse::<usize>().unwrap() << 10
    }

    /// Sends SIGTERM, requires a clean exit, and returns the log.
    pub fn stop(self) -> String {
        self.terminate();
        self.wait()
    }

    /// Sends SIGTERM.
    pub fn terminate(&self) {
        let signal = Command::new("sh").args(["-c", &format!("kill -TERM {}", self.child.id())]).status().unwrap();
        assert!(signal.success());
    }

    /// Requires a clean exit, and returns the log.
    pub fn wait(mut self) -> String {
        wait_until("the server stops", || self.child.try_wait().unwrap().is_some());
        let status = self.child.wait().unwrap();
        let log = self.log.take().unwrap().join().unwrap();
        assert!(status.success() && !log.contains("panicked"), "{status}\n{log}");
        log
    }
}

impl Deref for Server {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

#[derive(Clone)]
pub struct Client {
    pub url: String,
    pub agent: ureq::Agent,
}

impl Client {
    pub fn new(url: String) -> Client {
        let config = ureq::Agent::config_builder().proxy(None).http_status_as_error(false);
        Client { url, agent: config.timeout_global(Some(PATIENCE)).build().into() }
    }

    pub fn send(&self, method: &str, path: &str, body: impl AsRef<[u8]>) -> Reply {
        self.send_with(method, path, &[], body)
    }

    pub fn send_with(&self, method: &str, path: &str, headers: &[(&str, &str)], body: impl AsRef<[u8]>) -> Reply {
        self.try_send(method, path, headers, body).unwrap_or_else(|error| panic!("{method} {path}: {error}"))
    }

    pub fn try_send(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: impl AsRef<[u8]>,
    ) -> Result<Reply, ureq::Error> {
        let request = Request::builder().method(method).uri(format!("{}{path}", self.url));
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        let response = match body.as_ref() {
            [] if matches!(method, "GET" | "DELETE") => self.agent.run(request.body(()).unwrap()),
            body => self.agent.run(request.header("content-type", "application/json").body(body).unwrap()),
        };
        let (parts, mut body) = response?.into_parts();
        let text = body.with_config().limit(u64::MAX).read_to_string()?;
        Ok(Reply { status: parts.status.as_u16(), text, headers: parts.headers })
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, "")
    }

    pub fn delete(&self, path: &str) -> Reply {
        self.send("DELETE", path, "")
    }

    pub fn post(&self, path: &str, body: &Value) -> Reply {
        self.send("POST", path, body.to_string())
    }

    pub fn put(&self, path: &str, body: &Value) -> Reply {
        self.send("PUT", path, body.to_string())
    }

    pub fn patch(&self, path: &str, body: &Value) -> Reply {
        self.send("PATCH", path, body.to_string())
    }

    /// Stores a version that must be new.
    #[track_caller]
    pub fn register(&self, name: &str, source: &str) -> Value {
        self.post("/instruments", &json!({"name": name, "source": source})).json(201)
    }

    /// The reply to a request that must succeed.
    #[track_caller]
    pub fn price(&self, request: &Value) -> Value {
        self.post("/price", request).json(200)
    }

    /// Every stored instrument, from all the pages.
    pub fn instruments(&self) -> Vec<Value> {
        let mut all = Vec::new();
        let mut path = "/instruments".to_owned();
        loop {
            let page = self.get(&path).json(200);
            all.extend_from_slice(page["instruments"].as_array().unwrap());
            let Some(cursor) = page["next_cursor"].as_str() else { return all };
            path = format!("/instruments?cursor={cursor}");
        }
    }

    pub fn example(&self, name: &str) -> Value {
        self.get(&format!("/instruments/{name}")).json(200)["example"].clone()
    }

    #[track_caller]
    pub fn code(&self, name: &str, target: &str) -> String {
        let reply = self.get(&format!("/instruments/{name}/code?target={target}"));
        assert!(reply.status == 200 && reply.header("content-type").starts_with("text/plain"), "{reply:?}");
        reply.text
    }

    /// `payoffd_compilations_total` for `backend`.
    pub fn compilations(&self, backend: &str) -> u64 {
        self.counter(&format!("payoffd_compilations_total{{backend=\"{backend}\"}}"))
    }

    /// The value of a line of `/metrics`, by its name and labels.
    pub fn counter(&self, series: &str) -> u64 {
        let metrics = self.get("/metrics").text;
        let name = format!("{series} ");
        let count = metrics.lines().find_map(|line| line.strip_prefix(&name));
        count.unwrap_or_else(|| panic!("no {name}in {metrics}")).parse().unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
        if let Some(log) = self.log.take().filter(|_| thread::panicking()) {
            eprintln!("the server's log:\n{}", log.join().unwrap_or_default());
        }
    }
}

pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < PATIENCE, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

/// Runs `work(0)` to `work(count - 1)`, all released at once.
pub fn race<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let barrier = &Barrier::new(count);
    let work = &work;
    thread::scope(|scope| {
        let start = |index| {
            scope.spawn(move || {
                barrier.wait();
                work(index)
            })
        };
        let threads: Vec<_> = (0..count).map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}
