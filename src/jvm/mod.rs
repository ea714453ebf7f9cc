//! The translation of JVM bytecode to DEX, and the writing of DEX files.

mod nests;
mod translation;
mod writer;

pub use nests::open_nests;
pub use translation::compile;
pub use writer::write;

#[cfg(test)]
pub(crate) mod tests;
