//! A method's typing as a Graphviz graph.

use std::collections::BTreeSet;
use std::io::{self, Write};

use super::text::safe;
use super::{Inference, PointTyping};

const LONGEST_LINE: usize = 120;
const REGISTERS_A_LINE: usize = 8;

/// Writes a graph for each method, with a node for each instruction, filled by its `se`.
///
/// Exception edges are dashed, and a dotted edge leads from a branching point to its junction.
pub fn write_dot(out: &mut dyn Write, inference: &Inference) -> io::Result<()> {
    let levels = &inference.levels;
    for method in &inference.methods {
        let points = &method.instructions;
        writeln!(out, "digraph typing {{")?;
        let title = label([method.method.clone(), method.signature()]);
        writeln!(out, "  graph [label={title}, labelloc=t, labeljust=l, fontname=monospace];")?;
        writeln!(out, "  node [shape=box, style=filled, fillcolor=white, fontname=monospace, fontsize=10];")?;
        writeln!(out, "  edge [fontname=monospace, fontsize=9];")?;
        for point in points {
            let look = match levels.iter().position(|level| Some(level) == point.se.as_ref()) {
                Some(level) => format!("fillcolor=\"{}\"", colour(level, levels.len())),
                None => "color=gray, fontcolor=gray".to_owned(),
            };
            writeln!(out, "  p{} [label={}, {look}];", point.pc, label(lines(point)))?;
        }
        if points.iter().flat_map(|point| &point.successors).any(|successor| successor.pc.is_none()) {
            writeln!(out, "  exit [shape=oval];")?;
        }
        points.iter().try_for_each(|point| write_edges(out, point))?;
        writeln!(out, "}}")?;
    }
    Ok(())
}

fn write_edges(out: &mut dyn Write, point: &PointTyping) -> io::Result<()> {
    let from = point.pc;
    for successor in &point.successors {
        let to = successor.pc.map_or("exit".to_owned(), |pc| format!("p{pc}"));
        match successor.tag.as_str() {
            "normal" => writeln!(out, "  p{from} -> {to};")?,
            class => writeln!(out, "  p{from} -> {to} [style=dashed, label={}];", label([class.to_owned()]))?,
        }
    }
    for junction in point.regions.iter().filter_map(|region| region.junction).collect::<BTreeSet<_>>() {
        let look = "style=dotted, color=blue, fontcolor=blue, label=jun, constraint=false";
        writeln!(out, "  p{from} -> p{junction} [{look}];")?;
    }
    Ok(())
}

/// The instruction, then `se` and `RT`.
fn lines(point: &PointTyping) -> Vec<String> {
    let se = point.se.iter().map(|level| format!("se:{level}"));
    let rt = point
        .rt
        .iter()
        .enumerate()
        .filter_map(|(at, level)| Some(format!("{}{at}:{}", point.letter(), level.as_ref()?)));
    let typing: Vec<_> =
        se.chain(rt).chain(point.stack_text().map(|stack| format!("stack:{stack}"))).collect();
    let instruction = format!("{}: {}", point.pc, point.instruction);
    [instruction].into_iter().chain(typing.chunks(REGISTERS_A_LINE).map(|line| line.join(" "))).collect()
}

/// Hue, saturation and value: from green for the lowest level, through yellow, to red for the highest.
fn colour(level: usize, levels: usize) -> String {
    let height = level as f32 / (levels - 1).max(1) as f32;
    format!("{:.3} {:.3} 1", (1.0 - height) / 3.0, 0.15 + 0.25 * height)
}

/// Lines, flush left. Each is a string of its own, since Graphviz limits the length of one.
fn label(lines: impl IntoIterator<Item = String>) -> String {
    let quote = |mut line: String| {
        if let Some((cut, _)) = line.char_indices().nth(LONGEST_LINE) {
            line.replace_range(cut.., "…");
        }
        // Graphviz reads entities even in plain labels.
        format!("\"{}\\l\"", safe(&line).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
    };
    lines.into_iter().map(quote).collect::<Vec<_>>().join(" + ")
}
