//! The `payoffd` command.

/// A small price makes a few hundred short-lived allocations, on which the system's allocator spends an eighth of it.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    payoffd::run()
}
