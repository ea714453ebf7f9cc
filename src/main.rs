//! The `dexcert` command.

fn main() -> std::process::ExitCode {
    dexcert::cli::main()
}
