//! SHA-256 digests of what was read, which bind a certificate to it.

use sha2::{Digest as _, Sha256};

/// The digest of some files, whatever their names and their order.
#[derive(Clone, Debug, Default)]
pub struct Digest(Vec<[u8; 32]>);

impl Digest {
    pub fn add(&mut self, file: &[u8]) {
        self.0.push(Sha256::digest(file).into());
    }

    pub fn include(&mut self, other: &Digest) {
        self.0.extend(&other.0);
    }

    /// The digest of the files' own digests, sorted, in hexadecimal.
    pub fn text(&self) -> String {
        let mut each = self.0.clone();
        each.sort_unstable();
        Sha256::digest(each.as_flattened()).iter().map(|byte| format!("{byte:02x}")).collect()
    }
}

/// The files that a program was read from.
#[derive(Clone, Debug, Default)]
pub struct Read {
    pub code: Digest,
    /// An app's manifest and resources.
    pub resources: Digest,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn digest(files: &[&str]) -> String {
        let mut digest = Digest::default();
        files.iter().for_each(|file| digest.add(file.as_bytes()));
        digest.text()
    }

    #[test]
    fn a_digest_depends_on_the_files_and_not_on_their_order() {
        // `printf abc | sha256sum | xxd -r -p | sha256sum`
        assert_eq!(digest(&["abc"]), "4f8b42c22dd3729b519ba6f68d2da7cc5b2d606d05daed5ad5128cc03e6c6358");
        assert_eq!(digest(&["a", "b"]), digest(&["b", "a"]));
        assert_ne!(digest(&["a", "b"]), digest(&["ab"]));
    }
}
