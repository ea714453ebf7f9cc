//! A certificate as bytes, and as JSON.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::bufread::ZlibDecoder;
use flate2::write::ZlibEncoder;

use super::Certificate;

/// The version of the format.
pub const VERSION: u32 = 1;

const MAGIC: &[u8] = b"dexcert\0";
/// Bytes that unpack to more than this are refused. A large app's certificate is a twentieth of it.
const MOST_UNPACKED: u64 = 128 << 20;

/// Why some bytes are not a certificate.
#[derive(Debug, thiserror::Error)]
pub enum Damaged {
    #[error("this is not a certificate")]
    Foreign,
    #[error("this certificate has version {0}, and only version {VERSION} can be read")]
    Version(u32),
    #[error("this certificate is damaged: {0}")]
    Content(String),
}

fn damaged(cause: impl ToString) -> Damaged {
    Damaged::Content(cause.to_string().escape_debug().take(200).collect())
}

fn check_version(version: u32) -> Result<(), Damaged> {
    if version == VERSION { Ok(()) } else { Err(Damaged::Version(version)) }
}

impl Certificate {
    pub fn to_bytes(&self) -> Vec<u8> {
        let packed = postcard::to_allocvec(self).expect("every sequence has a known length");
        let mut encoder = ZlibEncoder::new(MAGIC.to_vec(), Compression::default());
        encoder.write_all(&packed).and_then(|()| encoder.finish()).expect("a vector takes any bytes")
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("every key is a string or a number") + "\n"
    }

    /// Reads either form.
    pub fn from_bytes(bytes: &[u8]) -> Result<Certificate, Damaged> {
        match bytes.strip_prefix(MAGIC) {
            Some(stream) => Self::unpack(stream),
            None if bytes.trim_ascii_start().starts_with(b"{") => Self::parse(bytes),
            None => Err(Damaged::Foreign),
        }
    }

    /// Whether the bytes start as a certificate that was written here does, in either form.
    pub fn starts(bytes: &[u8]) -> bool {
        let json = bytes
            .strip_prefix(b"{\"version\":")
            .map(|rest| rest.iter().skip_while(|byte| byte.is_ascii_digit()));
        bytes.starts_with(MAGIC) || json.is_some_and(|rest| rest.take(11).eq(b",\"subject\":"))
    }

    fn unpack(stream: &[u8]) -> Result<Certificate, Damaged> {
        let (mut decoder, mut packed) = (ZlibDecoder::new(stream), Vec::new());
        if decoder.by_ref().take(MOST_UNPACKED).read_to_end(&mut packed).map_err(damaged)? as u64
            == MOST_UNPACKED
        {
            return Err(damaged(format!("it unpacks to {} MiB or more", MOST_UNPACKED >> 20)));
        }
        check_version(postcard::from_bytes(&packed).map_err(damaged)?)?;
        match postcard::take_from_bytes(&packed).map_err(damaged)? {
            (certificate, []) if decoder.get_ref().is_empty() => Ok(certificate),
            _ => Err(damaged("bytes follow its end")),
        }
    }

    fn parse(json: &[u8]) -> Result<Certificate, Damaged> {
        #[derive(serde::Deserialize)]
        struct Head {
            version: Option<u32>,
        }
        let head: Head = serde_json::from_slice(json).map_err(damaged)?;
        check_version(head.version.ok_or(Damaged::Foreign)?)?;
        serde_json::from_slice(json).map_err(damaged)
    }
}

/// A map as a list of pairs, since JSON's keys are only strings.
pub(super) mod pairs {
    use std::collections::BTreeMap;

    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<K: Serialize, V: Serialize, S: Serializer>(
        map: &BTreeMap<K, V>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        to.collect_seq(map)
    }

    pub fn deserialize<'de, K, V, D>(from: D) -> Result<BTreeMap<K, V>, D::Error>
    where
        K: Deserialize<'de> + Ord,
        V: Deserialize<'de>,
        D: Deserializer<'de>,
    {
        Ok(Vec::<(K, V)>::deserialize(from)?.into_iter().collect())
    }
}
