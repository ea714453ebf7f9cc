//! The command when it is built without inference: only `verify`.

mod output;
mod verify;

use std::process::ExitCode;

use clap::Parser;

/// Why a command gave no result. Only its message is of use.
type Failure = Box<dyn std::error::Error>;

#[derive(Debug, Parser)]
#[command(name = "dexcert", version, about)]
enum Command {
    /// Check a certificate, without inferring anything
    Verify(verify::Verify),
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let Command::Verify(arguments) = Command::parse();
    match verify::run(&arguments) {
        Ok(holds) => ExitCode::from(u8::from(!holds)),
        Err(failure) => {
            failure.to_string().lines().enumerate().for_each(|(index, line)| {
                eprintln!("{}{}", if index == 0 { "error: " } else { "" }, crate::input::printable(line));
            });
            ExitCode::from(2)
        }
    }
}
