//! The integration tests, in one binary.

mod input;
mod policy;
