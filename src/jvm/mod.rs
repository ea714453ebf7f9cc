//! The JVM half: the semantics of JVM bytecode, its translation to DEX, and the writing of DEX files.

mod nests;
mod semantics;
mod translation;
mod writer;

pub use nests::open_nests;
pub use semantics::JvmFrame;
pub use translation::compile;
pub use writer::write;
