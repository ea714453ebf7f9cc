//! The result of `infer`, as text.

use std::io;

use anstyle::Style;

use super::text::{BAD, FAINT, FRAME, Gutter, STRONG, safe, width};
use super::{Inference, MethodTyping, PointTyping, Text};

/// The most columns that a signature, or the levels of a listing, may take.
const WIDEST: usize = 100;

impl Text<'_> {
    /// Writes each signature, the listing of a method that has one, and the levels of the fields.
    pub fn inference(&mut self, inference: &Inference) -> io::Result<()> {
        for method in &inference.methods {
            writeln!(self.out, "{}", self.paint.with(STRONG, safe(&method.method)))?;
            self.wrapped(&method.signature())?;
            for (output, inputs) in &method.depends {
                let output = if output == "returns" { "n" } else { output };
                let inputs = if inputs.is_empty() { "nothing".to_owned() } else { inputs.join(", ") };
                self.wrapped(&format!("kr[{output}] depends on {inputs}"))?;
            }
            if !method.instructions.is_empty() {
                self.listing(&method.instructions, inference.levels.first())?;
            }
        }
        for (field, level) in &inference.fields {
            writeln!(self.out, "ft({}) = {}", self.paint.with(STRONG, safe(field)), safe(level))?;
        }
        Ok(())
    }

    /// Writes a list indented, and goes on to another line after a comma where it would be too wide.
    fn wrapped(&mut self, list: &str) -> io::Result<()> {
        let mut line = "  ".to_owned();
        for item in safe(list).split_inclusive(", ") {
            if line.len() + item.len() > WIDEST && !line.trim().is_empty() {
                writeln!(self.out, "{}", std::mem::replace(&mut line, "      ".to_owned()).trim_end())?;
            }
            line += item;
        }
        writeln!(self.out, "{line}")
    }

    /// A row for each instruction, with a column for `se` and for each register that ever holds a value.
    fn listing(&mut self, points: &[PointTyping], lowest: Option<&String>) -> io::Result<()> {
        fn cell(point: &PointTyping, register: Option<usize>) -> Option<&String> {
            register.map_or(Some(&point.se), |register| point.rt.get(register))?.as_ref()
        }
        let paint = self.paint;
        let registers = points.iter().map(|point| point.rt.len()).max().unwrap_or(0);
        let used =
            (0..registers).map(Some).filter(|&at| points.iter().any(|point| cell(point, at).is_some()));
        let gutter = Gutter::new(points.iter().map(|point| (point.line, point.pc)));
        let mut titles = gutter.titles();
        let mut columns = Vec::new();
        for register in [None].into_iter().chain(used) {
            let title =
                register.map_or("se".to_owned(), |register| format!("{}{register}", points[0].letter()));
            let width = width(points.iter().filter_map(|point| cell(point, register)).chain([&title]));
            titles += &format!("  {title:width$}");
            columns.push((register, width));
        }
        // Too many columns cannot be read. Each row then lists the levels that differ from the row before.
        let is_wide = titles.len() > WIDEST;
        let listed = if is_wide { std::mem::take(&mut columns) } else { Vec::new() };
        if is_wide {
            titles = gutter.titles();
        }
        let mut before = vec![lowest; listed.len()];
        let stacks: Vec<Option<String>> = points.iter().map(PointTyping::stack_text).collect();
        let stack_width = width(stacks.iter().flatten().chain([&"stack".to_owned()]));
        if stacks.iter().any(Option::is_some) {
            titles += &format!("  {:stack_width$}", "stack");
        }
        writeln!(self.out, "\n{}", paint.with(FRAME, format_args!("{titles}  instruction")))?;

        let indent = " ".repeat(titles.len() + 4);
        for (point, stack) in points.iter().zip(&stacks) {
            write!(self.out, "{}", paint.with(FRAME, gutter.at(point.line, point.pc)))?;
            for &(register, width) in &columns {
                let (style, level) = match cell(point, register) {
                    None => (FAINT, "-".into()),
                    Some(level) => (if Some(level) == lowest { Style::new() } else { BAD }, safe(level)),
                };
                write!(self.out, "  {:width$}", paint.with(style, level))?;
            }
            if point.stack.is_some() {
                write!(self.out, "  {:stack_width$}", safe(stack.as_deref().unwrap_or("-")))?;
            }
            writeln!(self.out, "  {}", safe(&point.instruction))?;
            for (&(register, _), before) in listed.iter().zip(&mut before) {
                if let Some(level) =
                    cell(point, register).filter(|&level| before.replace(level) != Some(level))
                {
                    let name =
                        register.map_or("se".to_owned(), |register| format!("{}{register}", point.letter()));
                    writeln!(
                        self.out,
                        "{indent}{}",
                        paint.with(FAINT, format_args!("here {name} is {}", safe(level)))
                    )?;
                }
            }
            for region in &point.regions {
                let junction = region.junction.map_or("undefined".to_owned(), |pc| format!("= {pc}"));
                let (tag, members) = (safe(&region.tag), runs(points, &region.points));
                let line = format!("region({}, {tag}) = {{{members}}}, jun {junction}", point.pc);
                writeln!(self.out, "{indent}{}", paint.with(FAINT, line))?;
            }
        }
        Ok(())
    }
}

impl MethodTyping {
    /// The paper's `ka -kh-> kr`: `{this: L, arg1: H} -L-> {n: H}`.
    pub(super) fn signature(&self) -> String {
        let receiver = self.receiver.iter().map(|level| format!("this: {level}"));
        let args = (1..).zip(&self.args).map(|(number, level)| format!("arg{number}: {level}"));
        let returns = self.returns.iter().map(|level| format!("n: {level}"));
        let throws = self.throws.iter().map(|(class, level)| format!("{class}: {level}"));
        let [inputs, outputs]: [Vec<_>; 2] =
            [receiver.chain(args).collect(), returns.chain(throws).collect()];
        format!("{{{}}} -{}-> {{{}}}", inputs.join(", "), self.heap, outputs.join(", "))
    }
}

/// The sorted `pcs`, with three or more instructions in a row as a range: `2, 5-9`.
fn runs(points: &[PointTyping], pcs: &[u32]) -> String {
    let position = |pc| points.partition_point(|point| point.pc < pc);
    let runs = pcs.chunk_by(|&a, &b| position(a) + 1 == position(b)).flat_map(|run| match run {
        [first, _, .., last] => vec![format!("{first}-{last}")],
        _ => run.iter().map(u32::to_string).collect(),
    });
    runs.collect::<Vec<_>>().join(", ")
}
