//! Fills in the templates of statements.

use std::fmt::Write;

use super::generator::{Generator, OBJECT, PLAIN, Place};
use super::statements::CONTAINERS;

impl Generator {
    /// The template, filled in, with a newline after each line.
    pub fn lines(&mut self, template: &str) -> String {
        let mut text = String::with_capacity(2 * template.len());
        self.fill(template, &mut text);
        text.extend((!text.is_empty()).then_some('\n'));
        text
    }

    fn fill(&mut self, mut template: &str, text: &mut String) {
        while let Some(at) = template.find(['$', '%', '|']) {
            let (before, rest) = template.split_at(at);
            *text += before;
            template = &rest[2..];
            if rest.starts_with('|') {
                text.pop();
                text.push('\n');
            } else if rest.starts_with('%') {
                let choices;
                (choices, template) = template.split_once(')').unwrap();
                let chosen = self.rng.usize(..choices.split(',').count());
                self.fill(choices.split(',').nth(chosen).unwrap(), text);
            } else {
                self.hole(char::from(rest.as_bytes()[1]), text);
            }
        }
        *text += template;
    }

    /// What `$` and a letter stand for. `A`, `B`, `C`, `I` and `J` each keep one value all through a statement.
    fn hole(&mut self, letter: char, text: &mut String) {
        let Place { index, statements, ref method, .. } = self.at;
        let is_constructor = method.name.ends_with("<init>");
        let word = match letter {
            'i' | 'p' if self.at.is_setup => self.pick(&["v14", "v15", "v15"]),
            'i' | 'j' => self.pick(&["v0", "v1", "v2", "v14", "v15"]),
            // An `int` that does not start as the secret.
            'p' => self.pick(&["v0", "v1", "v15"]),
            'a' => self.pick(&["v5", "v5", "v13"]),
            'b' => self.pick(&["v6", "v6", "v12"]),
            'c' => self.pick(self.boxes),
            'z' => self.pick(self.lazy),
            'A' | 'B' | 'C' | 'I' | 'J' => {
                let known = self.at.fixed.iter().find(|each| each.0 == letter).map(|each| each.1.clone());
                let start = text.len();
                match known {
                    Some(word) => *text += &word,
                    None => self.hole(letter.to_ascii_lowercase(), text),
                }
                return self.at.fixed.push((letter, text[start..].to_owned()));
            }
            'd' => self.pick(&["0", "0", "1"]),
            'f' => self.pick(&["a", "a", "b"]),
            'g' => self.pick(&["get", "put"]),
            'q' => self.pick(&["eq", "ne", "eq", "ne", "lt", "ge", "gt", "le"]),
            'k' => self.pick(&["-1", "0", "0", "1", "1", "2"]),
            'K' => self.pick(&["0", "1", "-1", "32", "0x80", "0x10000", "0x7fffffff", "-0x80000000"]),
            'W' => self.pick(&["0L", "1L", "-1L", "0x100000000L", "-0x8000000000000000L"]),
            // What a probe loads.
            'V' if self.is_full => "v8",
            'V' => "v1",
            'O' => OBJECT,
            'S' => "Ljava/lang/String;",
            'T' => CONTAINERS[self.container].0,
            'U' => method.superclass,
            'Z' => method.class,
            // A label of the statement's own, the next statement, and any other.
            'l' => return write!(text, ":l{index}").unwrap(),
            'n' => return write!(text, ":s{}", index + 1).unwrap(),
            't' => {
                let range = if self.chance(self.at.wild) {
                    0..=statements
                } else {
                    index + 1..=statements.min(index + 4)
                };
                return write!(text, ":s{}", self.rng.usize(range)).unwrap();
            }
            // A new box, exception or container in v8.
            'N' if is_constructor => "move-object v8, v12",
            'N' | 'X' => {
                let thrown = ["LFirst;", "LSecond;", "Ljava/lang/ArithmeticException;"];
                let class = self.pick(if letter == 'N' { self.boxes } else { &thrown });
                _ = write!(text, "new-instance v8, {class}");
                let (arguments, types) = if letter == 'N' { (", $p, $p", "II") } else { ("", "") };
                if self.is_full {
                    self.fill(
                        &format!(" | invoke-direct {{v8{arguments}}}, {class}-><init>({types})V"),
                        text,
                    );
                }
                return;
            }
            'M' => return self.fill(CONTAINERS[self.container].1, text),
            // A call of a static method, and a return.
            'F' => return self.call(text),
            'R' => {
                let template = match method.descriptor.rsplit(')').next() {
                    Some("V") => "return-void",
                    Some("I") if method.rank == 0 => "return $p",
                    Some("I") => "return $i",
                    Some("[I") => "return-object $a",
                    Some("LBox;") => "return-object $b",
                    _ => "return-object v9",
                };
                return self.fill(template, text);
            }
            _ => panic!("${letter} means nothing"),
        };
        *text += word;
    }

    /// In the full dialect, nothing calls `f0`.
    fn call(&mut self, text: &mut String) {
        let lowest = match self.at.method.rank + 1 {
            _ if !self.is_full => 0,
            next if next < self.statics.len() => next,
            _ => 1,
        };
        let Some(callee) = self.rng.choice(lowest..self.statics.len()) else { return *text += "nop" };
        let descriptor = self.statics[callee];
        let objects = if descriptor == PLAIN { "" } else { "$b, $a, " };
        let result = match descriptor.rsplit(')').next() {
            Some("I") => " $i",
            Some("[I") => "-object $a",
            _ => "-object $b",
        };
        self.fill(
            &format!(
                "invoke-static {{{objects}$i, $i}}, LMain;->f{callee}{descriptor} | move-result{result}"
            ),
            text,
        );
    }
}
