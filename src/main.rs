//! The `dexcert` command.

/// The analysis makes millions of small allocations on several threads, which this serves faster.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    dexcert::run_command()
}
