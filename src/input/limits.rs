//! Every limit on input. Each is far above what real apps need, and passing one is an error.

/// The size of a DEX, smali or resource file, once unpacked.
pub const FILE_BYTES: u64 = 256 << 20;

/// The unpacked size of all that is read from one archive, and from the APKs in it.
pub const ARCHIVE_BYTES: u64 = 1 << 30;

/// The entries of one archive.
pub const ARCHIVE_ENTRIES: u64 = 1 << 20;

/// The size of its list of them.
pub const DIRECTORY_BYTES: u64 = 64 << 20;

/// The entries of one table of a DEX file. Instructions can name only 65,536 of most kinds.
pub const TABLE_ENTRIES: usize = 1 << 20;

/// The size of a policy file.
pub const POLICY_BYTES: u64 = 16 << 20;

/// How many times over the bytes of a DEX file, a resource or an archive may be decoded, when its items share or overlap their data.
pub const REREADS: u64 = 8;

/// The same for the constant pool of a class file, where many references share a name or a descriptor.
pub const POOL_REREADS: u64 = 64;

/// Bytes that any such file may have decoded on top of that.
pub const SLACK: u64 = 1 << 20;

/// The references, styles and names that are followed to find an app's entry points.
pub const RESOURCE_STEPS: usize = 1 << 26;

/// The parameters of a prototype. No call can pass more.
pub const PARAMETERS: usize = 255;

/// The length of a smali method, in code units.
pub const METHOD_UNITS: u32 = 1 << 28;

/// The handlers of a smali method, summed over its ranges once those are split.
pub const METHOD_HANDLERS: usize = 1 << 20;

/// How often widening one smali `goto` may push another out of its range.
pub const LAYOUT_PASSES: usize = 64;
