//! Results as JSON.

use std::io::{self, BufWriter, Write};

use serde::Serialize;

use super::text::safe;
use super::{Outcome, Report, SCHEMA};

/// Writes a [`Report`] or an [`super::Inference`], indented.
pub fn write_json(out: &mut dyn Write, result: &impl Serialize) -> io::Result<()> {
    // serde_json writes a few bytes at a time, which only a buffer of a known type takes quickly.
    let mut out = BufWriter::with_capacity(1 << 16, out);
    serde_json::to_writer_pretty(Escaping(&mut out), result)?;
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
struct Escaping<W>(W);

impl<W: Write> Write for Escaping<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    /// serde_json writes whole characters, and never its layout together with a string's content.
    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        if bytes.iter().fold(0, |highest, &byte| byte.max(highest)) < 0x7f {
            self.0.write_all(bytes)
        } else {
            self.0.write_all(safe(&String::from_utf8_lossy(bytes)).as_bytes())
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
