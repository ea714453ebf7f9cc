//! dexcert proves that Android bytecode keeps its secrets, or shows how it does not.

mod adjacency;
mod ids;

pub mod input;

pub mod program;

pub mod policy;

pub mod cfg;

pub mod facts;

pub mod constraints;

pub mod solve;

pub mod explain;

pub mod report;

pub mod analysis;

pub mod cli;
