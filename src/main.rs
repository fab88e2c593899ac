//! The `payoffd` command.

fn main() -> std::process::ExitCode {
    payoffd::run()
}
