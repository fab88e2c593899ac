//! The commands that need no server, and the refusals to start one.

mod books;
mod contracts;

use std::fs;
use std::net::TcpListener;
use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::{NamedTempFile, TempDir};

use crate::checks::*;
use crate::server::{PATIENCE, Server, payoffd, tool};

const CALL: &str = "translate(T, scale(max(obs(U, 0) - K, 0), transfer(you, me)))";
const SERVE_ON_CUDA: &str = "serve --listen 127.0.0.1:0 --backend cuda";

#[derive(Debug)]
struct Outcome {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Outcome {
    #[track_caller]
    fn output(self) -> String {
        assert_eq!((self.code, self.stderr.as_str()), (Some(0), ""));
        self.stdout
    }

    #[track_caller]
    fn json(self) -> Value {
        serde_json::from_str(&self.output()).unwrap()
    }

    #[track_caller]
    fn assert_fails(self, code: i32, words: &[&str]) {
        assert!(self.code == Some(code) && self.stdout.is_empty() && !self.stderr.contains("panicked"), "{self:?}");
        assert_mentions(&self.stderr, words);
    }
}

/// Runs in a new folder, with `input` both in the file `input` and on standard input. It must leave nothing there.
fn run(arguments: &str, input: impl AsRef<[u8]>, variables: &[(&str, &str)]) -> Outcome {
    run_among(arguments, &[("input", input.as_ref())], variables)
}

/// The same with several `files`, by name. The first is on standard input too.
fn run_among(arguments: &str, files: &[(&str, &[u8])], variables: &[(&str, &str)]) -> Outcome {
    let folder = TempDir::new().unwrap();
    for (name, bytes) in files {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    let mut command = payoffd();
    command.args(arguments.split(' ')).envs(variables.iter().copied()).current_dir(&folder);
    let outputs = [(); 2].map(|()| NamedTempFile::new().unwrap());
    command.stdout(outputs[0].reopen().unwrap()).stderr(outputs[1].reopen().unwrap());
    let mut child = command.stdin(fs::File::open(folder.path().join(files[0].0)).unwrap()).spawn().unwrap();
    // A server that should have refused to start would never end.
    let started = Instant::now();
    while child.try_wait().unwrap().is_none() && started.elapsed() < PATIENCE {
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill().unwrap();
    let code = child.wait().unwrap().code();
    assert_eq!(fs::read_dir(&folder).unwrap().count(), files.len(), "`{arguments}` left files behind");
    let [stdout, stderr] = outputs.map(|file| fs::read_to_string(file).unwrap());
    Outcome { code, stdout, stderr }
}

#[test]
fn check_describes_a_contract_or_shows_its_fault() {
    let parameters = json!([{"name": "T", "type": "days"}, {"name": "K", "type": "number"}]);
    assert_eq!(run("check input", CALL, &[]).json()["parameters"], parameters);
    assert_eq!(run("check -", format!("\u{feff}{CALL}\r\n"), &[]).json()["parameters"], parameters);
    run("check input", "scale(1.000.000, zero)", &[]).assert_fails(1, &["syntax_error", "^", "1_000_000"]);
    run("check input", b"zero \xff", &[]).assert_fails(1, &["input", "UTF-8"]);
    run("check absent.cl", "", &[]).assert_fails(1, &["absent.cl"]);
    run("check", "", &[]).assert_fails(2, &["FILE"]);
}

#[test]
fn check_goes_on_past_a_faulty_file_and_names_it() {
    let files: [(&str, &[u8]); 3] = [("call.cl", CALL.as_bytes()), ("bad.cl", b"\nscale(1, zer"), ("nil.cl", b"zero")];
    let alone = |name| run_among(&format!("check {name}"), &files, &[]).json();
    let described = json!({"call.cl": alone("call.cl"), "nil.cl": alone("nil.cl")});
    assert_eq!(run_among("check call.cl nil.cl", &files, &[]).json(), described);

    let outcome = run_among("check bad.cl call.cl absent.cl nil.cl", &files, &[]);
    assert_eq!(outcome.code, Some(1));
    assert_eq!(serde_json::from_str::<Value>(&outcome.stdout).unwrap(), described);
    assert_mentions(&outcome.stderr, &["error[syntax_error]: bad.cl: ", "line 2", "cannot read `absent.cl`"]);
    for command in ["check", "compile", "price"] {
        run_among(&format!("{command} bad.cl"), &files, &[]).assert_fails(1, &["error[syntax_error]: bad.cl: ", "^"]);
    }
}

#[test]
fn bash_completes_commands_and_options() {
    let script = run("completions bash", "", &[]).output();
    let completed = |words: &str| {
        let ask = r#"COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _payoffd payoffd "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}""#;
        let whole = format!("{script}\nCOMP_WORDS=(payoffd {words}); {ask}; echo \"${{COMPREPLY[@]}}\"");
        String::from_utf8(Command::new("bash").args(["-c", &whole]).output().unwrap().stdout).unwrap()
    };
    assert_eq!(completed("va"), "value\n");
    assert_eq!(completed("price --mar"), "--market\n");
    assert_eq!(completed("compile --target h"), "haskell\n");
    for shell in ["zsh", "fish", "powershell", "elvish"] {
        assert_mentions(&run(&format!("completions {shell}"), "", &[]).output(), &["payoffd", "missing-fixings"]);
    }
    run("completions csh", "", &[]).assert_fails(2, &["csh", "bash"]);
}

#[test]
#[ignore = "needs NVRTC, which tests/run installs"]
fn compile_prints_what_the_server_does() {
    let server = Server::cpu();
    server.register("call", CALL);
    for target in ["il", "cuda", "haskell", "futhark"] {
        assert_eq!(run(&format!("compile input --target {target}"), CALL, &[]).output(), server.code("call", target));
    }
    let ptx = run("compile - --target ptx", CALL, &[("PAYOFFD_NVRTC", &tool("PAYOFFD_NVRTC"))]);
    assert_mentions(&ptx.output(), &[".entry payoff_f64", ".entry payoff_f32"]);
    run("compile input --target ptx", CALL, &[]).assert_fails(1, &["NVRTC"]);
    run("compile input --target cobol", CALL, &[]).assert_fails(2, &["cobol", "cuda"]);
    run("compile input", pays(0, "obs(A, 1)"), &[]).assert_fails(1, &["not_causal"]);
}

#[test]
fn price_gives_the_servers_bits_from_a_file_or_standard_input() {
    let server = Server::cpu();
    let example = server.example("european-call");
    for arguments in ["price input", "price -"] {
        assert_eq!(run(arguments, example.to_string(), &[]).json()["price"], server.price(&example)["price"]);
    }
    run("price -", "{", &[]).assert_fails(1, &["invalid_json"]);
    run("price -", with(&example, json!({"tenv": {"k": 1}})).to_string(), &[])
        .assert_fails(1, &["invalid_parameter", "`K`"]);
}

#[test]
fn price_reads_a_running_servers_database() {
    let server = Server::cpu();
    server.register("note", &pays(365, "3"));
    server.put("/markets/default", &market()).json(201);
    let reply = run("price -", r#"{"instrument": "note"}"#, &[("PAYOFFD_DATABASE", &server.database.url())]);
    assert_exact(&reply.json(), 3.0 * discount(365.0));
}

#[test]
#[ignore = "needs NVRTC, which tests/run installs"]
fn without_a_gpu_cuda_is_refused_and_auto_takes_the_cpu() {
    let nvrtc = tool("PAYOFFD_NVRTC");
    let hidden = [("PAYOFFD_NVRTC", nvrtc.as_str()), ("EMULATED_GPU_DEVICES", "0"), ("CUDA_VISIBLE_DEVICES", "")];
    run(SERVE_ON_CUDA, "", &hidden).assert_fails(1, &["no GPU"]);
    assert_eq!(run("price - --backend auto", request("zero").to_string(), &hidden).json()["backend"], "cpu");
}

#[test]
#[ignore = "needs the emulated GPU, which tests/run installs"]
fn without_nvrtc_cuda_is_refused() {
    run(SERVE_ON_CUDA, "", &[]).assert_fails(1, &["no NVRTC", "PAYOFFD_NVRTC"]);
}

#[test]
fn a_bad_nvrtc_setting_is_named() {
    for path in ["/absent/libnvrtc.so.12", "./input"] {
        run(SERVE_ON_CUDA, "no library", &[("PAYOFFD_NVRTC", path)]).assert_fails(1, &["PAYOFFD_NVRTC", path]);
    }
}

#[test]
fn serve_refuses_a_port_in_use_and_a_database_that_it_cannot_open() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    run(&format!("serve --listen {address}"), "", &[]).assert_fails(1, &[&address, "--listen"]);
    for database in ["sqlite://absent/payoffd.db", "sqlite://input"] {
        let arguments = format!("serve --listen 127.0.0.1:0 --database {database}");
        run(&arguments, "This is not a database. ".repeat(50), &[]).assert_fails(1, &["database"]);
    }
}

#[test]
fn bench_prints_a_row_for_each_contract_and_its_progress() {
    let outcome = run("bench --shrink 128", "", &[]);
    assert_eq!(outcome.code, Some(0), "{outcome:?}");
    assert_mentions(&outcome.stderr, &["[1/8] european-call, cpu f64", "[8/8] paper-daily-barrier, cpu f32"]);
    let rows = outcome.stdout.lines().filter(|line| line.starts_with("| "));
    let rows: Vec<Vec<&str>> =
        rows.map(|row| row.split('|').map(str::trim).filter(|it| !it.is_empty()).collect()).collect();
    assert_eq!(rows[0], ["instrument", "paths", "price", "cpu f64, ms", "cpu f32, ms"]);
    assert_eq!(Vec::from_iter(rows[1..].iter().map(|row| row[1])), ["65536", "8192", "8192", "1024"]);
    let server = Server::cpu();
    for row in &rows[1..] {
        let reply = server.price(&with(&server.example(row[0]), json!({"paths": row[1].parse::<u64>().unwrap()})));
        assert_eq!(row[2], format!("{:.4} ± {:.4}", number(&reply["price"]), number(&reply["std_error"])));
        assert!(row[3..].iter().all(|time| time.parse::<f64>().is_ok()), "{row:?}");
    }
    run("bench --shrink 0", "", &[]).assert_fails(2, &["--shrink"]);
}
