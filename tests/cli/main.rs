//! The tests that run the `dexcert` command.

mod batch;
mod commands;
mod gate;
mod readme;
mod run;
