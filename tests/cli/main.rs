//! The tests that run the `dexcert` command.

mod batch;
mod certificates;
mod commands;
mod exceptions;
mod formats;
mod gate;
mod guidance;
#[cfg(unix)]
mod manual;
mod released;
mod run;
mod senders;
mod translate;
