//! A certificate as bytes, and as JSON.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::bufread::ZlibDecoder;
use flate2::write::ZlibEncoder;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::first::First;
use super::{Claims, EDITION, Subject};

/// The version of the format that is written.
pub const VERSION: u32 = 2;

const MAGIC: &[u8] = b"dexcert\0";
/// Bytes that unpack to more than this are refused.
const MOST_UNPACKED: u64 = 128 << 20;
/// Decoding multiplies the size, so a larger record waits until it is known to be in proportion to its program.
const MOST_DECODED_AT_ONCE: usize = 4 << 20;

/// Why some bytes are not a certificate.
#[derive(Debug, thiserror::Error)]
pub enum Damaged {
    #[error("this is not a certificate")]
    Foreign,
    #[error("this certificate has version {0}, and only versions 1 to {VERSION} can be read")]
    Version(u32),
    #[error("this certificate is damaged: {0}")]
    Content(String),
}

fn damaged(cause: impl ToString) -> Damaged {
    Damaged::Content(cause.to_string().escape_debug().take(200).collect())
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Second {
    version: u32,
    subject: Subject,
    edition: String,
    claims: Claims,
}

/// A certificate of any version.
#[derive(Clone, Debug, PartialEq)]
pub struct Certificate {
    pub version: u32,
    pub subject: Subject,
    /// The rest of its record, in the compact encoding.
    rest: Vec<u8>,
}

fn pack(record: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(record).expect("every sequence has a known length")
}

fn unpack<T: DeserializeOwned>(packed: &[u8]) -> Result<T, Damaged> {
    let (record, rest) = postcard::take_from_bytes(packed).map_err(damaged)?;
    if rest.is_empty() { Ok(record) } else { Err(damaged("bytes follow its end")) }
}

impl Certificate {
    pub fn new(subject: Subject, claims: &Claims) -> Certificate {
        Certificate { version: VERSION, subject, rest: pack(&(EDITION, claims)) }
    }

    /// The same claims, of another subject.
    pub fn about(self, subject: Subject) -> Certificate {
        Certificate { subject, ..self }
    }

    /// Whether it was made with the models and the rules of this build.
    pub fn is_current(&self) -> bool {
        self.version == VERSION && self.rest.starts_with(&pack(&EDITION))
    }

    /// The size of its claims, in bytes.
    pub fn size(&self) -> usize {
        self.rest.len()
    }

    /// The claims of a certificate of this version.
    pub fn claims(&self) -> Result<Claims, Damaged> {
        Ok(unpack::<(String, Claims)>(&self.rest)?.1)
    }

    fn packed(&self) -> Vec<u8> {
        [&pack(&(self.version, &self.subject))[..], &self.rest].concat()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut encoder = ZlibEncoder::new(MAGIC.to_vec(), Compression::default());
        encoder.write_all(&self.packed()).and_then(|()| encoder.finish()).expect("a vector takes any bytes")
    }

    /// It fails only for a large certificate, whose record has not been decoded before.
    pub fn to_json(&self) -> Result<String, Damaged> {
        let json = match self.version {
            1 => serde_json::to_string(&unpack::<First>(&self.packed())?),
            _ => serde_json::to_string(&unpack::<Second>(&self.packed())?),
        };
        Ok(json.map_err(damaged)? + "\n")
    }

    /// What can still be printed if that fails.
    pub fn head_as_json(&self, damage: &Damaged) -> String {
        format!(
            "{}\n",
            serde_json::json!({ "version": self.version, "subject": self.subject, "error": damage.to_string() })
        )
    }

    /// Reads either form.
    pub fn from_bytes(bytes: &[u8]) -> Result<Certificate, Damaged> {
        let packed = match bytes.strip_prefix(MAGIC) {
            Some(stream) => inflate(stream)?,
            None if bytes.trim_ascii_start().starts_with(b"{") => parse(bytes)?,
            None => return Err(Damaged::Foreign),
        };
        match postcard::from_bytes(&packed).map_err(damaged)? {
            1 | VERSION if packed.len() > MOST_DECODED_AT_ONCE => {}
            1 => _ = unpack::<First>(&packed)?,
            VERSION => _ = unpack::<Second>(&packed)?,
            version => return Err(Damaged::Version(version)),
        }
        let ((version, subject), rest) = postcard::take_from_bytes(&packed).map_err(damaged)?;
        Ok(Certificate { version, subject, rest: rest.to_vec() })
    }

    /// Whether the bytes start as a certificate that was written here does, in either form.
    pub fn starts(bytes: &[u8]) -> bool {
        let json = bytes
            .strip_prefix(b"{\"version\":")
            .map(|rest| rest.iter().skip_while(|byte| byte.is_ascii_digit()));
        bytes.starts_with(MAGIC) || json.is_some_and(|rest| rest.take(11).eq(b",\"subject\":"))
    }
}

fn inflate(stream: &[u8]) -> Result<Vec<u8>, Damaged> {
    let (mut decoder, mut packed) = (ZlibDecoder::new(stream), Vec::new());
    if decoder.by_ref().take(MOST_UNPACKED).read_to_end(&mut packed).map_err(damaged)? as u64 == MOST_UNPACKED
    {
        return Err(damaged(format!("it unpacks to {} MiB or more", MOST_UNPACKED >> 20)));
    }
    if decoder.get_ref().is_empty() { Ok(packed) } else { Err(damaged("bytes follow its end")) }
}

/// The record of the JSON form, in the compact encoding.
fn parse(json: &[u8]) -> Result<Vec<u8>, Damaged> {
    #[derive(Deserialize)]
    struct Head {
        version: Option<u32>,
    }
    match serde_json::from_slice::<Head>(json).map_err(damaged)?.version.ok_or(Damaged::Foreign)? {
        1 => serde_json::from_slice::<First>(json).map(|record| pack(&record)).map_err(damaged),
        VERSION => serde_json::from_slice::<Second>(json).map(|record| pack(&record)).map_err(damaged),
        version => Err(Damaged::Version(version)),
    }
}
