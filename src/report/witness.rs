//! The two runs that confirm a violation, as text.

use std::io;

use serde_json::Value as Json;

use super::Text;
use super::text::{BAD, FAINT, FRAME, safe};

fn text(json: &Json) -> &str {
    json.as_str().unwrap_or_default()
}

fn items(json: &Json) -> impl Iterator<Item = &Json> {
    json.as_array().into_iter().flatten()
}

/// A word as a POSIX shell reads it.
fn quoted(word: &str) -> String {
    let is_plain =
        !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_./".contains(&byte));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// The inputs and the output of one run of a witness, a line each, and the command that repeats it.
fn describe(run: &Json) -> (Vec<String>, String) {
    let mut lines = Vec::new();
    for (key, verb) in [("sources", "gives"), ("statics", "starts as")] {
        let values = run[key].as_object().into_iter().flatten();
        lines.extend(values.map(|(name, value)| format!("{name} {verb} {value}")));
    }
    for call in items(&run["calls"]) {
        let arguments: Vec<String> = items(&call["arguments"]).map(Json::to_string).collect();
        let name = text(&call["method"]).split('(').next().unwrap_or_default();
        lines.push(format!("{name}({})", arguments.join(", ")));
    }
    let output = &run["output"];
    lines.push(match (output.is_null(), items(&run["calls"]).count()) {
        (true, _) => "=> no such output".to_owned(),
        (_, 1) => format!("=> {}: {}", text(&output["place"]), output["value"]),
        _ => format!("=> {}, in call {}: {}", text(&output["place"]), output["call"], output["value"]),
    });
    let words: Vec<String> = items(&run["replay"]).map(|word| quoted(text(word))).collect();
    (lines, format!("dexcert run {}", words.join(" ")))
}

/// The level of the observer, and what [`describe`] says of each run, safe to show.
pub(super) fn runs(witness: &Json) -> (String, Vec<(Vec<String>, String)>) {
    let shown = |line: &str| safe(line).into_owned();
    let runs = items(&witness["runs"]).map(describe);
    let runs = runs.map(|(lines, command)| (lines.iter().map(|line| shown(line)).collect(), shown(&command)));
    (shown(text(&witness["observer"])), runs.collect())
}

impl Text<'_> {
    pub(super) fn witness(&mut self, witness: &Json) -> io::Result<()> {
        let (paint, (observer, runs)) = (self.paint, runs(witness));
        let (mark, confirmed) = (paint.with(FRAME, "="), paint.with(BAD, "confirmed"));
        writeln!(
            self.out,
            "   {mark} {confirmed} by two runs that agree on every input that {observer} sees:"
        )?;
        for (number, (lines, command)) in (1..).zip(runs) {
            let mut margin = format!("run {number}");
            for line in lines {
                writeln!(self.out, "     {:5}  {}", paint.with(FRAME, std::mem::take(&mut margin)), line)?;
            }
            writeln!(self.out, "{:12}{}", "", paint.with(FAINT, format_args!("$ {command}")))?;
        }
        Ok(())
    }
}
