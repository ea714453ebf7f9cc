//! The tests that run the `dexcert` command.

mod commands;
mod gate;
mod readme;
