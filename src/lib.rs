//! dexcert proves that Android bytecode keeps its secrets, or shows how it does not.

mod ids;

pub mod input;

pub mod program;

pub mod policy;

pub mod cfg;

pub mod report;
