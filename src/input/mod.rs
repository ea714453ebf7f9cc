//! Readers for DEX, smali and archives.
