//! Assembles class files from text, so that tests need no Java.
//!
//! ```text
//! .class Case java/lang/Object          the name, the superclass, then interfaces
//! .field static x:I
//! .method static run(II)I               flags, then the name and descriptor
//!     iload 0 ; ifeq end ; iinc 1 2     a semicolon between spaces also ends an instruction
//!   end: getstatic Case.x:I ; ireturn
//! .catch java/lang/Error from to handler       or `any`
//! ```

use hashbrown::HashMap;

use crate::program::jvm::Instruction;

/// The last version that needs no stack map frames, and so one that a real JVM accepts too.
const VERSION: u16 = 49;

#[derive(Default)]
struct Class {
    pool: Vec<u8>,
    entries: HashMap<Vec<u8>, u16>,
    /// The last index that the pool uses.
    last: u16,
    bootstraps: Vec<Vec<u8>>,
}

/// One class file for each `.class` in the text.
pub fn assemble(text: &str) -> Vec<Vec<u8>> {
    text.split(".class ").skip(1).map(|class| Class::default().assemble(class)).collect()
}

fn numbers(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

fn list(items: &[Vec<u8>]) -> Vec<u8> {
    [numbers(&[items.len() as u16]), items.concat()].concat()
}

fn flags(words: &[&str]) -> u16 {
    let flag = |word: &&str| match *word {
        "private" => 0x2,
        "static" => 0x8,
        "synchronized" => 0x20,
        other => panic!("unknown flag {other}"),
    };
    words.iter().map(flag).sum::<u16>() + u16::from(!words.contains(&"private"))
}

impl Class {
    fn assemble(mut self, text: &str) -> Vec<u8> {
        let mut parts = text.split(".method ");
        let (header, fields) = parts.next().unwrap().split_once('\n').unwrap();
        let names: Vec<Vec<u8>> =
            header.split_whitespace().map(|name| numbers(&[self.class(name)])).collect();
        let fields: Vec<_> = fields.split(".field ").skip(1).map(|field| self.field(field)).collect();
        let methods: Vec<_> = parts.map(|method| self.method(method)).collect();
        let bootstraps = list(&self.bootstraps);
        let attributes = list(&[self.attribute("BootstrapMethods", &bootstraps)]);
        let front = numbers(&[0xcafe, 0xbabe, 0, VERSION, self.last + 1]);
        let members = [list(&names[2..]), list(&fields), list(&methods), attributes].concat();
        [front, self.pool, numbers(&[0x21]), names[..2].concat(), members].concat()
    }

    fn entry(&mut self, tag: u8, contents: &[u8]) -> u16 {
        *self.entries.entry([&[tag], contents].concat()).or_insert_with_key(|entry| {
            self.pool.extend(entry);
            let index = self.last + 1;
            self.last += if matches!(tag, 5 | 6) { 2 } else { 1 };
            index
        })
    }

    fn text(&mut self, text: &str) -> u16 {
        self.entry(1, &[&numbers(&[text.len() as u16]), text.as_bytes()].concat())
    }

    fn named(&mut self, tag: u8, text: &str) -> u16 {
        let text = self.text(text);
        self.entry(tag, &numbers(&[text]))
    }

    fn class(&mut self, name: &str) -> u16 {
        self.named(7, name)
    }

    /// The indices of the two parts of `x:I` or `f()V`.
    fn parts(&mut self, member: &str) -> [u16; 2] {
        let (name, descriptor) = member.split_at(member.find([':', '(']).unwrap());
        [self.text(name), self.text(descriptor.trim_start_matches(':'))]
    }

    fn linked(&mut self, tag: u8, first: u16, member: &str) -> u16 {
        let parts = self.parts(member);
        let name_and_type = self.entry(12, &numbers(&parts));
        self.entry(tag, &numbers(&[first, name_and_type]))
    }

    fn member(&mut self, tag: u8, text: &str) -> u16 {
        let (class, member) = text.split_once('.').unwrap();
        let class = self.class(class);
        self.linked(tag, class, member)
    }

    /// `name:type` or `name(…)…`, then a static bootstrap method, then its arguments.
    fn dynamic(&mut self, tag: u8, words: &[&str]) -> u16 {
        let handle = self.constant(&format!("&{}", words[1]));
        let arguments: Vec<_> = words[2..].iter().map(|word| numbers(&[self.constant(word)])).collect();
        self.bootstraps.push([numbers(&[handle]), list(&arguments)].concat());
        self.linked(tag, self.bootstraps.len() as u16 - 1, words[0])
    }

    /// `1`, `1L`, `1F`, `1D`, `"text"`, `&A.f()V` for a handle, or `{x:I,A.f()I,…}` for a dynamic constant.
    fn constant(&mut self, text: &str) -> u16 {
        let (first, last, inner) =
            (text.as_bytes()[0], text.as_bytes()[text.len() - 1], &text[..text.len() - 1]);
        match (first, last) {
            (b'"', _) => self.named(8, &inner[1..]),
            (b'{', _) => self.dynamic(17, &inner[1..].splitn(4, ',').collect::<Vec<_>>()),
            (b'&', _) => {
                let method = self.member(10, &text[1..]);
                self.entry(15, &[&[6], &numbers(&[method])[..]].concat())
            }
            (_, b'L') => self.entry(5, &inner.parse::<i64>().unwrap().to_be_bytes()),
            (_, b'F') => self.entry(4, &inner.parse::<f32>().unwrap().to_be_bytes()),
            (_, b'D') => self.entry(6, &inner.parse::<f64>().unwrap().to_be_bytes()),
            _ => self.entry(3, &text.parse::<i32>().unwrap().to_be_bytes()),
        }
    }

    fn attribute(&mut self, name: &str, contents: &[u8]) -> Vec<u8> {
        [&numbers(&[self.text(name)]), &(contents.len() as u32).to_be_bytes()[..], contents].concat()
    }

    fn declaration(&mut self, line: &str) -> Vec<u8> {
        let words: Vec<&str> = line.split_whitespace().collect();
        let (member, words) = words.split_last().unwrap();
        [numbers(&[flags(words)]), numbers(&self.parts(member))].concat()
    }

    fn field(&mut self, text: &str) -> Vec<u8> {
        let (line, value) = text.split_once(" = ").unwrap_or((text, ""));
        let value = Some(value.trim())
            .filter(|value| !value.is_empty())
            .map(|value| numbers(&[self.constant(value)]));
        let attributes = Vec::from_iter(value.map(|value| self.attribute("ConstantValue", &value)));
        [self.declaration(line), list(&attributes)].concat()
    }

    /// The line of an instruction is that of the text, counted from the `.method`.
    fn method(&mut self, text: &str) -> Vec<u8> {
        let (header, body) = text.split_once('\n').unwrap();
        let mut code = Code { locals: 8, ..Code::default() };
        // The first pass finds the labels. No instruction's length depends on them.
        for _ in 0..2 {
            code = Code { labels: code.labels, locals: code.locals, ..Code::default() };
            for (line, text) in (1..).zip(body.lines()) {
                code.lines.extend(
                    (!text.trim().is_empty() && !text.contains(".catch"))
                        .then(|| numbers(&[code.offset(), line])),
                );
                text.split(" ; ").for_each(|text| code.statement(self, text));
            }
        }
        let lines = list(&[self.attribute("LineNumberTable", &list(&code.lines))]);
        let length = (code.bytes.len() as u32).to_be_bytes().to_vec();
        let contents =
            [numbers(&[1000, code.locals]), length, code.bytes, list(&code.catches), lines].concat();
        [self.declaration(header), list(&[self.attribute("Code", &contents)])].concat()
    }
}

#[derive(Default)]
struct Code<'a> {
    bytes: Vec<u8>,
    labels: HashMap<&'a str, u16>,
    locals: u16,
    catches: Vec<Vec<u8>>,
    lines: Vec<Vec<u8>>,
}

impl<'a> Code<'a> {
    fn offset(&self) -> u16 {
        self.bytes.len() as u16
    }

    fn label(&self, name: &str) -> u16 {
        self.labels.get(name).copied().unwrap_or(0)
    }

    fn statement(&mut self, class: &mut Class, text: &'a str) {
        let words: Vec<&str> = text.split_whitespace().collect();
        let mut words = &words[..];
        while let Some(label) = words.first().and_then(|word| word.strip_suffix(':')) {
            self.labels.insert(label, self.offset());
            words = &words[1..];
        }
        match *words {
            [] => {}
            [".catch", caught, from, to, handler] => {
                let caught = if caught == "any" { 0 } else { class.class(caught) };
                self.catches.push(numbers(&[self.label(from), self.label(to), self.label(handler), caught]));
            }
            [name, ref operands @ ..] => self.instruction(class, name, operands),
        }
    }

    fn instruction(&mut self, class: &mut Class, name: &str, operands: &[&str]) {
        let opcode = Instruction::mnemonics().iter().position(|&known| known == name).expect(name) as u8;
        let number = |index: usize| operands[index].parse::<i32>().unwrap();
        let distance = |label: &str| i32::from(self.label(label)) - i32::from(self.offset());
        let words = |values: Vec<i32>| values.into_iter().flat_map(i32::to_be_bytes);
        let padded = |values| vec![0; 3 - self.bytes.len() % 4].into_iter().chain(words(values)).collect();
        let mut is_wide = false;
        let rest: Vec<u8> = match name {
            _ if operands.is_empty() => Vec::new(),
            "bipush" | "newarray" => vec![number(0) as u8],
            "sipush" => numbers(&[number(0) as u16]),
            "ldc" => vec![class.constant(operands[0]).try_into().unwrap()],
            "ldc_w" | "ldc2_w" => numbers(&[class.constant(operands[0])]),
            "goto_w" => words(vec![distance(operands[0])]).collect(),
            // The default, the lowest key, and then each case.
            "tableswitch" => {
                let header = [distance(operands[0]), number(1), number(1) + (operands.len() as i32 - 3)];
                padded(header.into_iter().chain(operands[2..].iter().map(|label| distance(label))).collect())
            }
            // The default, and then each key with its case.
            "lookupswitch" => {
                let cases =
                    (1..operands.len()).step_by(2).flat_map(|at| [number(at), distance(operands[at + 1])]);
                padded([distance(operands[0]), operands.len() as i32 / 2].into_iter().chain(cases).collect())
            }
            "new" | "anewarray" | "checkcast" | "instanceof" => numbers(&[class.class(operands[0])]),
            "multianewarray" => [numbers(&[class.class(operands[0])]), vec![number(1) as u8]].concat(),
            "invokedynamic" => numbers(&[class.dynamic(18, operands), 0]),
            _ if name.starts_with("invoke") => numbers(&[class.member(10, operands[0])]),
            _ if name.starts_with("get") || name.starts_with("put") => {
                numbers(&[class.member(9, operands[0])])
            }
            _ if name.starts_with("if") || matches!(name, "goto" | "jsr") => {
                numbers(&[distance(operands[0]) as u16])
            }
            // A local, and for `iinc` a step.
            _ => {
                let values: Vec<i32> = (0..operands.len()).map(number).collect();
                is_wide = values[0] > 255 || values[1..].iter().any(|&step| i8::try_from(step).is_err());
                self.locals = self.locals.max(values[0] as u16 + 2);
                values
                    .into_iter()
                    .flat_map(|value| if is_wide { numbers(&[value as u16]) } else { vec![value as u8] })
                    .collect()
            }
        };
        self.bytes.extend(is_wide.then_some(0xc4).into_iter().chain([opcode]).chain(rest));
    }
}
