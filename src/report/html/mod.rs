//! The result of `check` as one page that works offline.
//!
//! The page holds the report as JSON, and its script builds only what is looked at, so a large report opens at
//! once. The script sets text and never markup, which keeps names from the app from being more than text.

mod data;

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::text::safe;
use super::{Gate, PointTyping, Report, SourceFiles};

const PAGE: &str = include_str!("page.html");
const STYLE: &str = concat!(include_str!("page.css"), include_str!("method.css"));
const SCRIPTS: [&str; 4] = [
    include_str!("elements.js"),
    include_str!("graph.js"),
    include_str!("method.js"),
    include_str!("page.js"),
];

/// The typings of methods that violations pass through.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Excerpts {
    /// The name of the lowest level.
    pub lowest: String,
    pub methods: BTreeMap<String, Vec<PointTyping>>,
}

/// Writes the page for the program called `title`.
pub fn write_html(
    out: &mut dyn Write,
    title: &str,
    report: &Report,
    gate: &Gate,
    files: &SourceFiles,
) -> io::Result<()> {
    let verdict = report.verdict.label().1;
    // Every second piece names what goes there.
    for (index, piece) in PAGE.split("@@").enumerate() {
        match piece {
            _ if index % 2 == 0 => write!(out, "{piece}"),
            "title" => write!(out, "{}", safe(title).replace('&', "&amp;").replace('<', "&lt;")),
            "verdict" => write!(out, "{verdict}"),
            "headline" => write!(out, "{}", report.headline()),
            "style" => write!(out, "<style>\n{STYLE}</style>"),
            "script" => write!(out, "<script type=\"module\">\n{}</script>", script()),
            // A `<` can only be in a string, where it could otherwise end the element.
            _ => {
                write!(out, "{}", safe(&data::page(report, gate, files).to_string()).replace('<', "\\u003c"))
            }
        }?;
    }
    Ok(())
}

/// The modules as one, since a single file has nothing to import from.
fn script() -> String {
    let lines = SCRIPTS.iter().flat_map(|module| module.split_inclusive('\n'));
    lines.filter(|line| !line.starts_with("import ")).collect()
}
