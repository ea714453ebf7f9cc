//! Results as JSON.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;

use super::text::safe;
use super::{Outcome, Report, SCHEMA};

/// serde_json writes a few bytes at a time. They are checked and passed on in blocks of about this many.
const BLOCK: usize = 1 << 16;

/// Writes a [`Report`] or an [`super::Inference`], indented.
pub fn write_json(out: &mut dyn Write, result: &impl Serialize) -> io::Result<()> {
    let mut out = Escaping { out, block: Vec::with_capacity(2 * BLOCK) };
    serde_json::to_writer_pretty(&mut out, result)?;
    writeln!(out)?;
    out.flush()
}

/// The outcome for one input of a batch, on one line. `exit` is its code, if a gate decides that.
pub fn json_line(input: &str, outcome: &Outcome, exit: Option<u8>) -> String {
    #[derive(Serialize)]
    struct Line<'a> {
        input: &'a str,
        #[serde(flatten)]
        body: Body<'a>,
        #[serde(skip_serializing_if = "Option::is_none")]
        exit: Option<u8>,
    }
    #[derive(Serialize)]
    #[serde(untagged)]
    enum Body<'a> {
        Checked(&'a Report),
        Failed { schema: u32, verdict: &'a str, error: &'a str },
    }
    let body = match outcome {
        Ok(report) => Body::Checked(report),
        Err(error) => Body::Failed { schema: SCHEMA, verdict: "error", error },
    };
    let line = serde_json::to_string(&Line { input, body, exit }).expect("every key of a report is a string");
    format!("{}\n", safe(&line))
}

/// Escapes the characters that JSON allows in a string but a terminal would act on.
struct Escaping<'a> {
    out: &'a mut dyn Write,
    block: Vec<u8>,
}

impl Escaping<'_> {
    /// serde_json writes whole characters, and has escaped the controls below DEL itself.
    fn pass_on(&mut self) -> io::Result<()> {
        let is_plain = |byte: &u8| *byte < 0x7f;
        let (mut passed, mut end) = (0, 0);
        while let Some(plain) = self.block[end..].iter().position(|byte| !is_plain(byte)) {
            let start = end + plain;
            end = self.block[start..]
                .iter()
                .position(is_plain)
                .map_or(self.block.len(), |length| start + length);
            if let Cow::Owned(escaped) = safe(&String::from_utf8_lossy(&self.block[start..end])) {
                self.out.write_all(&self.block[passed..start])?;
                self.out.write_all(escaped.as_bytes())?;
                passed = end;
            }
        }
        self.out.write_all(&self.block[passed..])?;
        self.block.clear();
        Ok(())
    }
}

impl Write for Escaping<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.block.extend_from_slice(bytes);
        if self.block.len() < BLOCK { Ok(()) } else { self.pass_on() }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.pass_on()?;
        self.out.flush()
    }
}
