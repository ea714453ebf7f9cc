//! Results as JSON.

use std::io::{self, Write};

use serde::Serialize;

use super::text::safe;
use super::{Outcome, Report, SCHEMA};

/// Writes a [`Report`] or an [`super::Inference`], indented.
pub fn write_json(out: &mut dyn Write, result: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(Escaping(out), result)?;
    writeln!(out)
}

/// Writes the outcome for one input of a batch, on one line.
pub fn write_json_line(out: &mut dyn Write, input: &str, outcome: &Outcome) -> io::Result<()> {
    #[derive(Serialize)]
    #[serde(untagged)]
    enum Line<'a> {
        Checked {
            input: &'a str,
            #[serde(flatten)]
            report: &'a Report,
        },
        Failed {
            input: &'a str,
            schema: u32,
            verdict: &'a str,
            error: &'a str,
        },
    }
    let line = match outcome {
        Ok(report) => Line::Checked { input, report },
        Err(error) => Line::Failed { input, schema: SCHEMA, verdict: "error", error },
    };
    serde_json::to_writer(Escaping(out), &line)?;
    writeln!(out)
}

/// Escapes the characters that JSON allows in a string but a terminal would act on.
struct Escaping<'a>(&'a mut dyn Write);

impl Write for Escaping<'_> {
    /// serde_json writes whole characters, and never its layout together with a string's content.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.iter().all(|&byte| byte < 0x7f) {
            self.0.write_all(bytes)?;
        } else {
            self.0.write_all(safe(&String::from_utf8_lossy(bytes)).as_bytes())?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
