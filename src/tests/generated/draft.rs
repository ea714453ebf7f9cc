//! A generated program in parts that can be left out, and so shrunk.

use std::fmt::Write;

/// A program, as smali, and what it is checked against.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Generated {
    pub smali: String,
    pub policy: String,
    pub entries: Vec<String>,
}

/// Some instructions that leave every register with its usual type. The label `:s` and its index is before them.
#[derive(Clone, Default)]
pub struct Statement {
    pub code: String,
    pub payload: String,
    /// The `.catch` directives, and the code that they lead to.
    pub handlers: String,
}

#[derive(Clone, Default)]
pub struct Body {
    pub start: String,
    /// Gives a register its first value, if later code names it.
    pub setup: Vec<(u8, String)>,
    pub statements: Vec<Statement>,
    pub end: String,
}

/// A class's header, a member, or an entry of the policy.
#[derive(Clone)]
pub struct Part {
    /// Empty for an entry of the policy.
    pub class: &'static str,
    /// The part is left out unless other code has this text, and its class is there.
    pub needle: String,
    pub head: String,
    pub body: Option<Body>,
    /// The program is whole without it.
    pub is_optional: bool,
}

#[derive(Clone, Default)]
pub struct Draft {
    /// The keys at the top of the policy.
    pub settings: String,
    /// Each class's header comes before its members.
    pub parts: Vec<Part>,
    pub entries: Vec<String>,
}

/// The registers that the code names, as bits.
fn registers(code: &str) -> u32 {
    let numbers = code.split('v').skip(1).map(|after| after.bytes().take_while(u8::is_ascii_digit));
    numbers
        .filter_map(|digits| digits.map(|digit| digit - b'0').reduce(|a, b| 10 * a + b))
        .fold(0, |all, number| all | 1 << number)
}

impl Body {
    fn text(&self) -> String {
        let mut code = String::new();
        for (index, statement) in self.statements.iter().enumerate() {
            _ = write!(code, ":s{index}\n{}", statement.code);
        }
        _ = write!(code, ":s{}\n{}", self.statements.len(), self.end);
        code.extend(self.statements.iter().map(|statement| statement.handlers.as_str()));
        code.extend(self.statements.iter().map(|statement| statement.payload.as_str()));
        let mut named = registers(&code);
        for (register, setup) in self.setup.iter().rev() {
            if named & 1 << register != 0 {
                named |= registers(setup);
                code.insert_str(0, setup);
            }
        }
        format!(".registers 16\n{}{code}.end method\n", self.start)
    }
}

impl Draft {
    /// Spells out all that the entry points lead to. `fill` gets each part, by its index, when it is first needed.
    pub fn render(&mut self, mut fill: impl FnMut(usize, &mut Part)) -> Generated {
        let mut texts: Vec<Option<String>> = vec![None; self.parts.len()];
        let (mut all, mut searched) = (format!("LMain;\n{}\n", self.entries.join("(\n") + "("), 0);
        let mut is_named = vec![false; self.parts.len()];
        while searched < all.len() {
            let new = searched..all.len();
            searched = all.len();
            let mut present = "";
            for (index, part) in self.parts.iter_mut().enumerate() {
                is_named[index] = is_named[index] || all[new.clone()].contains(&part.needle);
                let is_header = part.head.starts_with(".class");
                if is_named[index]
                    && texts[index].is_none()
                    && (is_header || part.class == present || part.class.is_empty())
                {
                    fill(index, part);
                    let text = part.head.clone() + &part.body.as_ref().map(Body::text).unwrap_or_default();
                    all += if part.class.is_empty() { "" } else { &text };
                    texts[index] = Some(text);
                }
                if is_header && texts[index].is_some() {
                    present = part.class;
                }
            }
        }
        let mut generated =
            Generated { smali: String::new(), policy: self.settings.clone(), entries: self.entries.clone() };
        for (part, text) in self.parts.iter().zip(&texts) {
            let file = if part.class.is_empty() { &mut generated.policy } else { &mut generated.smali };
            file.extend(text.as_deref());
        }
        generated
    }

    pub fn text(&self) -> Generated {
        self.clone().render(|_, _| {})
    }

    /// Leaves out all that it can while `fails` holds.
    pub fn shrink(mut self, fails: impl Fn(&Generated) -> bool) -> Generated {
        let mut text = self.text();
        loop {
            let before = text.clone();
            let mut attempt = |draft: &mut Draft, cut: &dyn Fn(&mut Draft)| {
                let mut smaller = draft.clone();
                cut(&mut smaller);
                let shorter = smaller.text();
                if shorter != text && fails(&shorter) {
                    (*draft, text) = (smaller, shorter);
                }
            };
            for index in (1..self.entries.len()).rev().chain([0]) {
                if self.entries.len() > 1 {
                    attempt(&mut self, &|draft| _ = draft.entries.remove(index));
                }
            }
            for part in (0..self.parts.len()).rev() {
                let statements = self.parts[part].body.as_ref().map_or(0, |body| body.statements.len());
                for index in 0..statements {
                    let cuts: [fn(&mut Statement); 2] =
                        [|all| *all = Statement::default(), |each| each.handlers.clear()];
                    for cut in cuts {
                        attempt(&mut self, &|draft| {
                            draft.parts[part]
                                .body
                                .iter_mut()
                                .for_each(|body| cut(&mut body.statements[index]))
                        });
                    }
                }
                if self.parts[part].is_optional {
                    attempt(&mut self, &|draft| _ = draft.parts.remove(part));
                }
            }
            if text == before {
                return Generated { smali: tidy(&text.smali), ..text };
            }
        }
    }
}

/// Indents the code, and drops the labels that nothing uses.
fn tidy(smali: &str) -> String {
    let mut text = String::new();
    for method in smali.split_inclusive(".end method\n") {
        for line in method.lines() {
            let uses = method.split([' ', '\n', '{', '}']).filter(|word| *word == line).count();
            let is_outer = [".class", ".super", ".implements", ".field", ".method", ".end method"]
                .iter()
                .any(|start| line.starts_with(start));
            if !line.starts_with(':') || uses > 1 {
                _ = writeln!(
                    text,
                    "{}{line}",
                    if line.starts_with(".class") {
                        "\n"
                    } else if is_outer {
                        ""
                    } else {
                        "    "
                    }
                );
            }
        }
    }
    text
}

impl Generated {
    /// One smali file, which has the rest in its first comments.
    pub fn to_file(&self) -> String {
        let entries = self.entries.iter().map(|entry| format!("#entry {entry}\n"));
        let policy = self.policy.lines().map(|line| format!("#policy {line}\n"));
        entries.chain(policy).chain([self.smali.clone()]).collect()
    }

    pub fn from_file(text: &str) -> Generated {
        let marked = |mark| text.lines().filter_map(move |line| line.strip_prefix(mark));
        let policy = marked("#policy ").collect::<Vec<_>>().join("\n");
        Generated { smali: text.to_owned(), policy, entries: marked("#entry ").map(str::to_owned).collect() }
    }
}
