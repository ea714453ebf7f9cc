//! Random policies for the generated programs.

use super::generator::{Generator, PLAIN};

/// Levels from the lowest to the highest, and their order: two, a diamond, a chain, and the two smallest
/// lattices that are not distributive.
const LATTICES: [(&[&str], &str); 5] = [
    (&["L", "H"], "['L', 'H']"),
    (&["L", "A", "B", "H"], "['L', 'A'], ['L', 'B'], ['A', 'H'], ['B', 'H']"),
    (&["L", "A", "H"], "['L', 'A'], ['A', 'H']"),
    (&["L", "A", "B", "C", "H"], "['L', 'A'], ['A', 'B'], ['B', 'H'], ['L', 'C'], ['C', 'H']"),
    (&["L", "A", "B", "C", "H"], "['L', 'A'], ['L', 'B'], ['L', 'C'], ['A', 'H'], ['B', 'H'], ['C', 'H']"),
];

type Levels = &'static [&'static str];

impl Generator {
    pub fn policy(&mut self) {
        let (levels, order) = LATTICES[self.pick(&[0, 0, 0, 0, 1, 1, 1, 1, 1, 2, 3, 4])];
        let uncaught = self.pick(&["observed", "terminates"]);
        self.draft.settings = format!("uncaught = '{uncaught}'\nlattice.order = [{order}]\n");
        for (index, descriptor) in self.statics.clone().into_iter().enumerate() {
            let is_entry = self.draft.entries.contains(&format!("LMain;->f{index}"));
            let count = if is_entry || self.chance(if self.is_full { 10 } else { 25 }) { 1 } else { 0 };
            for _ in 0..count * if self.is_full && self.chance(20) { 2 } else { 1 } {
                self.signature(levels, index, descriptor);
            }
        }
        let (high, low) = (&levels[1..], &levels[..levels.len() - 1]);
        for (table, key, name, levels) in [
            ("sources", "method", "LMain;->secret0", high),
            ("sources", "method", "LMain;->secret1", high),
            ("sources", "method", "LEnv;->read", high),
            ("sources", "field", "LMain;->input", high),
            ("sinks", "method", "LMain;->send0", low),
            ("sinks", "method", "LMain;->send1", low),
            ("sinks", "method", "LMain;->show", low),
            ("sinks", "method", "LEnv;->write", low),
            ("sinks", "field", "LMain;->output", low),
        ] {
            let level = self.pick(levels);
            self.add("", name, format!("[[{table}]]\n{key} = '{name}'\nlevel = '{level}'\n"), true);
        }
        for field in [
            "LMain;->b:I",
            "LBox;->b:I",
            "LMain;->list:[I",
            "LBox;->list:[I",
            "LBox;->next:LBox;",
            "LMain;->box:LBox;",
        ] {
            let percent = if field.ends_with(":I") { 50 } else { 15 * u8::from(self.is_full) };
            if self.chance(percent) {
                let level = self.level(levels, field.ends_with("[I"));
                self.add("", field, format!("[[fields]]\nfield = '{field}'\nlevel = '{level}'\n"), true);
            }
        }
    }

    fn level(&mut self, levels: Levels, is_array: bool) -> String {
        let [a, b] = [(); 2].map(|()| self.pick(levels));
        match self.rng.u8(..4) {
            0 | 1 if is_array => format!("L[{b}]"),
            2 if is_array => format!("{a}[{b}]"),
            _ => a.to_owned(),
        }
    }

    fn signature(&mut self, levels: Levels, index: usize, descriptor: &str) {
        let [a, b, c, d] = [(); 4].map(|()| self.pick(levels));
        let secret = if index == 0 { self.pick(&levels[1..]) } else { a };
        let objects = match descriptor {
            PLAIN => String::new(),
            _ => format!("'{}', '{}', ", self.level(levels, false), self.level(levels, true)),
        };
        let returns =
            if self.chance(40) { "L".to_owned() } else { self.level(levels, descriptor.ends_with("[I")) };
        let throws =
            if self.rng.bool() { format!("'{c}'") } else { format!("{{ 'LFirst;' = '{c}', '*' = '{d}' }}") };
        let keys = [
            (
                index == 0 || (self.is_full || descriptor == PLAIN) && self.chance(70),
                format!("args = [{objects}'{secret}', 'L']\n"),
            ),
            (self.chance(if index == 0 { 90 } else { 60 }), format!("returns = '{returns}'\n")),
            (self.chance(15), format!("heap = '{b}'\n")),
            (self.chance(40), format!("throws = {throws}\n")),
        ];
        let keys: String = keys.into_iter().filter_map(|(is_given, key)| is_given.then_some(key)).collect();
        if !keys.is_empty() {
            let needle = if self.is_full { format!("->f{index}(") } else { "LMain;".to_owned() };
            self.add("", &needle, format!("[[methods]]\nmethod = 'LMain;->f{index}'\n{keys}"), true);
        }
    }
}
