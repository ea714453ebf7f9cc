//! The tests that run the `dexcert` command.

mod batch;
mod commands;
mod formats;
mod gate;
mod guidance;
#[cfg(unix)]
mod manual;
mod run;
