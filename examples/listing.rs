//! Prints all that the readers keep of a program, for `bench/readers` to compare with other tools.
//!
//!     cargo run --release --example listing -- INPUT...

use std::error::Error;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::from(2)
        }
    }
}

fn run() -> Result<(), Box<dyn Error>> {
    let paths: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let start = Instant::now();
    let program = dexcert::Program::load(&paths)?;
    eprintln!("loaded in {:.3} s", start.elapsed().as_secs_f64());
    for note in program.notes() {
        eprintln!("note: {note}");
    }
    let mut out = BufWriter::new(io::stdout().lock());
    write!(out, "{program}")?;
    Ok(out.flush()?)
}
