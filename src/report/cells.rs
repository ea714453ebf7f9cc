//! The table of cells, and what it comes to in words.

use std::collections::BTreeMap;
use std::io;

use anstyle::Style;

use super::names::place;
use super::text::{BAD, DOUBTFUL, FAINT, GOOD, STRONG, count, safe, width};
use super::{Cell, Report, Status, Text};

const LEGEND: &str =
    "data: a flow was traced. proved: there is none. implicit: at most a branch or an exception tells.";

impl Cell {
    /// Its status, with a star if the policy allows what it may have.
    pub(super) fn label(&self) -> (Style, String) {
        let (style, name) = match self.status {
            Status::Data => (if self.allowed { STRONG } else { BAD }, "data"),
            Status::Proved => (GOOD, "proved"),
            Status::Implicit => (Style::new(), "implicit"),
            Status::Unknown => (FAINT, "unknown"),
        };
        (style, format!("{name}{}", if self.allowed && self.status != Status::Proved { "*" } else { "" }))
    }
}

impl Report {
    /// The cells of each category.
    pub(super) fn rows(&self) -> impl Iterator<Item = &[Cell]> {
        self.cells.chunk_by(|a, b| a.source == b.source)
    }

    /// A sentence for each cell where the search and the typing disagree.
    pub(super) fn disputes(&self) -> impl Iterator<Item = String> {
        self.cells.iter().filter(|cell| cell.disputed).filter_map(|cell| {
            let (first, last) = (place(&cell.path.first()?.location), place(&cell.path.last()?.location));
            Some(format!(
                "the typing rules out data from {} to {}, but the search, which ignores the order of stores, \
                 finds a way from {first} to {last}. --format json has its steps.",
                cell.source, cell.sink
            ))
        })
    }
}

fn is_proved(row: &[Cell]) -> bool {
    row.iter().all(|cell| cell.status == Status::Proved)
}

impl Text<'_> {
    /// The rows that are not proved throughout, those with a traced flow first.
    pub(super) fn table(&mut self, report: &Report) -> io::Result<()> {
        let (paint, mut rows) = (self.paint, Vec::from_iter(report.rows().filter(|row| !is_proved(row))));
        rows.sort_by_key(|row| row.iter().all(|cell| cell.status != Status::Data));
        let Some(&head) = rows.first() else { return Ok(()) };
        let first = width(rows.iter().map(|row| row[0].source.as_str()).chain(["category"]));
        let column = |index: usize| {
            width(rows.iter().map(|row| row[index].label().1).chain([head[index].sink.clone()]))
        };
        // The last column is not padded.
        let widths = Vec::from_iter((0..head.len() - 1).map(column).chain([0]));
        let titles = head.iter().zip(&widths).map(|(cell, &width)| format!("  {:width$}", safe(&cell.sink)));
        writeln!(
            self.out,
            "{}",
            paint.with(STRONG, format!("{:first$}{}", "category", String::from_iter(titles)))
        )?;
        for row in &rows {
            write!(self.out, "{:first$}", safe(&row[0].source))?;
            for (cell, &width) in row.iter().zip(&widths) {
                let (style, label) = cell.label();
                write!(self.out, "  {:width$}", paint.with(style, label))?;
            }
            writeln!(self.out)?;
        }
        let is_starred = rows.iter().copied().flatten().any(|cell| cell.label().1.ends_with('*'));
        let legend = format!("{LEGEND}{}", if is_starred { " *: allowed." } else { "" });
        writeln!(self.out, "{}\n", paint.with(FAINT, legend))
    }

    /// What is promised, and why the rest is unknown.
    pub(super) fn promises(&mut self, report: &Report) -> io::Result<()> {
        let (paint, all) = (self.paint, count(report.cells.len(), "cell"));
        let having = |status| report.cells.iter().filter(move |cell| cell.status == status);
        let (proved, implicit) = (having(Status::Proved).count(), having(Status::Implicit).count());
        if proved + implicit > 0 {
            let more = if implicit > 0 { format!(", and {implicit} more for data") } else { String::new() };
            writeln!(self.out, "{}", paint.with(GOOD, format!("proved: {proved} of {all}{more}")))?;
            let whole =
                Vec::from_iter(report.rows().filter(|row| is_proved(row)).map(|row| row[0].source.as_str()));
            if !whole.is_empty() && proved < report.cells.len() {
                writeln!(self.out, "  no sink gets {}", safe(&whole.join(", ")))?;
            }
            writeln!(self.out)?;
        }
        let mut reasons: BTreeMap<&str, usize> = BTreeMap::new();
        having(Status::Unknown)
            .flat_map(|cell| &cell.reason)
            .for_each(|reason| *reasons.entry(reason).or_default() += 1);
        if !reasons.is_empty() {
            let title = format!("unknown: {}", count(reasons.values().sum(), "cell"));
            writeln!(self.out, "{}", paint.with(DOUBTFUL, title))?;
            reasons
                .iter()
                .try_for_each(|(reason, number)| writeln!(self.out, "{number:7}  {}", safe(reason)))?;
            writeln!(self.out)?;
        }
        Ok(())
    }
}
