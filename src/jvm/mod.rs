//! The JVM half: the semantics of JVM bytecode, its translation to DEX, and the writing of DEX files.

mod nests;
#[cfg(feature = "inference")]
mod semantics;
mod translation;
mod writer;

pub use nests::open_nests;
#[cfg(feature = "inference")]
pub use semantics::JvmFrame;
pub use translation::compile;
pub use writer::write;

#[cfg(test)]
mod tests;
