//! Readers for DEX, smali and archives.

pub mod text;
