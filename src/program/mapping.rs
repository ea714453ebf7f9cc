//! The mapping file of R8 or ProGuard: the names that a minified program had in its source.

use std::ops::RangeInclusive;

use hashbrown::HashMap;
use proguard::ProguardRecord;

/// The original names, by those in the program. All are spelled as in smali.
#[derive(Debug, Default)]
pub struct Mapping {
    /// R8's name for the build.
    id: Option<String>,
    classes: HashMap<String, String>,
    /// By original class.
    files: HashMap<String, String>,
    /// By class and name.
    fields: HashMap<(String, String), String>,
    methods: HashMap<(String, String), Vec<Stretch>>,
}

/// Some lines of a method, and what they were.
#[derive(Debug)]
struct Stretch {
    lines: Option<RangeInclusive<u32>>,
    /// Never empty. The method that was inlined comes before its caller.
    frames: Vec<Frame>,
}

#[derive(Debug)]
struct Frame {
    method: String,
    /// The first and the last line in the source, unless they are the program's own.
    lines: Option<(u32, u32)>,
}

/// Where an instruction was in the source.
pub struct Source {
    pub method: String,
    pub file: String,
    pub line: Option<u32>,
}

fn descriptor(java: &str) -> String {
    let element = java.trim().trim_end_matches("[]");
    let primitives = ["void", "boolean", "byte", "char", "short", "int", "long", "float", "double"];
    let letter = primitives.iter().zip("VZBCSIJFD".chars()).find(|(name, _)| **name == element);
    let name = letter.map_or_else(|| format!("L{};", element.replace('.', "/")), |(_, letter)| letter.into());
    "[".repeat(java.matches("[]").count()) + &name
}

/// The class, the name, and the prototype or the type with its colon, of a member as smali spells it.
pub fn parts(member: &str) -> Option<(&str, &str, &str)> {
    let (class, rest) = member.split_once("->")?;
    let (name, ty) = rest.split_at(rest.find(['(', ':']).unwrap_or(rest.len()));
    Some((class, name, ty))
}

/// The file that a comment gives for the class before it.
fn source_file(line: &str) -> Option<String> {
    let comment = line.strip_prefix('#').filter(|comment| comment.contains("sourceFile"))?;
    Some(serde_json::from_str::<serde_json::Value>(comment).ok()?["fileName"].as_str()?.to_owned())
}

impl Mapping {
    /// Reads a mapping, or says why it is none. Like R8's own reader, it passes over lines that it does not know.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (mut mapping, mut class) = (Mapping::default(), (String::new(), String::new()));
        let mut is_run = false;
        for line in text.lines() {
            if let Some(file) = source_file(line) {
                mapping.files.insert(class.1.clone(), file);
            }
            let Ok(record) = ProguardRecord::try_parse(line.trim_end().as_bytes()) else { continue };
            match record {
                ProguardRecord::Header { key: "pg_map_id", value } => mapping.id = value.map(str::to_owned),
                ProguardRecord::Class { original, obfuscated } => {
                    class = (descriptor(obfuscated), descriptor(original));
                    mapping.classes.insert(class.0.clone(), class.1.clone());
                }
                ProguardRecord::Field { ty, original, obfuscated } => {
                    let (owner, name) = original
                        .rsplit_once('.')
                        .map_or((class.1.clone(), original), |(owner, name)| (descriptor(owner), name));
                    mapping.fields.insert(
                        (class.0.clone(), obfuscated.to_owned()),
                        format!("{owner}->{name}:{}", descriptor(ty)),
                    );
                }
                ProguardRecord::Method {
                    ty,
                    original,
                    obfuscated,
                    arguments,
                    original_class,
                    line_mapping,
                } => {
                    let owner = original_class.map_or_else(|| class.1.clone(), descriptor);
                    let parameters = String::from_iter(arguments.split_terminator(',').map(descriptor));
                    let lines =
                        line_mapping.and_then(|lines| Some(lines.startline? as u32..=lines.endline? as u32));
                    let first = line_mapping.and_then(|lines| lines.original_startline);
                    let last = line_mapping.and_then(|lines| lines.original_endline).or(first);
                    let frame = Frame {
                        method: format!("{owner}->{original}({parameters}){}", descriptor(ty)),
                        lines: first.zip(last).map(|(first, last)| (first as u32, last as u32)),
                    };
                    // A caller has one line, at which it made the call.
                    let is_caller = is_run
                        && lines.is_some()
                        && line_mapping.is_some_and(|lines| lines.original_endline.is_none());
                    let stretches =
                        mapping.methods.entry((class.0.clone(), obfuscated.to_owned())).or_default();
                    match stretches
                        .last_mut()
                        .filter(|last| is_caller && first.is_some() && last.lines == lines)
                    {
                        Some(last) => last.frames.push(frame),
                        None => stretches.push(Stretch { lines, frames: vec![frame] }),
                    }
                }
                _ => continue,
            }
            is_run = matches!(record, ProguardRecord::Method { .. });
        }
        if mapping.classes.is_empty() {
            return Err(
                "this is not a mapping of R8 or ProGuard: it has no line like `com.a.B -> a.b:`".to_owned()
            );
        }
        Ok(mapping)
    }

    pub fn id(&self) -> Option<&str> {
        self.id.as_deref()
    }

    pub fn is_empty(&self) -> bool {
        self.classes.is_empty()
    }

    /// Forgets the classes that `keeps` refuses, by their names in the program and in the source.
    pub fn retain_classes(&mut self, keeps: impl Fn(&str, &str) -> bool) {
        self.classes.retain(|class, original| keeps(class, original));
        self.fields.retain(|(class, _), _| self.classes.contains_key(class));
        self.methods.retain(|(class, _), _| self.classes.contains_key(class));
    }

    /// Descriptors in a row, or a prototype, with the original names.
    pub fn types(&self, text: &str) -> String {
        let piece = |piece: &str| {
            let (before, class) = piece.split_at(piece.find('L').unwrap_or(piece.len()));
            [before, self.classes.get(class).map_or(class, String::as_str)].concat()
        };
        text.split_inclusive(';').map(piece).collect()
    }

    /// The stretches of a method. Its overloads share its name, so they are told apart by their prototypes if R8 kept those.
    fn stretches(&self, method: &str) -> Vec<&Stretch> {
        let Some((class, name, proto)) = parts(method) else { return Vec::new() };
        let (all, proto) = (self.methods.get(&(class.to_owned(), name.to_owned())), self.types(proto));
        let fits = |stretch: &&Stretch| stretch.outermost().ends_with(&proto);
        let fitting = Vec::from_iter(all.into_iter().flatten().filter(fits));
        if fitting.is_empty() { all.into_iter().flatten().collect() } else { fitting }
    }

    /// The original of a method or a field, unless it cannot be told from its overloads.
    pub fn member(&self, member: &str) -> Option<&str> {
        let (class, name, ty) = parts(member)?;
        if ty.starts_with(':') {
            return self.fields.get(&(class.to_owned(), name.to_owned())).map(String::as_str);
        }
        let stretches = self.stretches(member);
        let method = stretches.first()?.outermost();
        stretches.iter().all(|other| other.outermost() == method).then_some(method)
    }

    /// A member under the name that it has now, with the original names of its types.
    pub fn with_types(&self, member: &str) -> String {
        let respelled = |(class, name, ty)| format!("{}->{name}{}", self.types(class), self.types(ty));
        parts(member).map_or_else(|| member.to_owned(), respelled)
    }

    /// The methods that were inlined into others, in no order.
    pub fn inlined(&self) -> impl Iterator<Item = &str> {
        let stretches = self.methods.values().flatten();
        stretches
            .flat_map(|stretch| &stretch.frames[..stretch.frames.len() - 1])
            .map(|frame| frame.method.as_str())
    }

    /// The innermost method at a line of `method`. Without a table of lines, R8 takes the `pc` for one.
    pub fn source(&self, method: &str, line: Option<u32>, pc: u32) -> Option<Source> {
        self.classes.get(parts(method)?.0)?;
        let at = line.unwrap_or(pc);
        let covers = |stretch: &&Stretch| stretch.lines.as_ref().is_some_and(|lines| lines.contains(&at));
        let (method, line) = match self.stretches(method).into_iter().find(covers) {
            Some(Stretch { lines, frames }) => {
                let offset = at - lines.as_ref().map_or(at, |lines| *lines.start());
                let line = frames[0].lines.map(|(first, last)| first.saturating_add(offset).min(last));
                (frames[0].method.clone(), line.or(Some(at)).filter(|&line| line > 0))
            }
            None => (self.member(method).map_or_else(|| self.with_types(method), str::to_owned), line),
        };
        let class = parts(&method)?.0;
        let path = class.strip_prefix('L')?.strip_suffix(';')?;
        let (package, name) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
        // The name is arbitrary text: keep it from leaving the package's folder.
        let named = self
            .files
            .get(class)
            .filter(|file| file.contains('.') && !file.contains(['/', '\\']) && *file != "..");
        let file =
            named.cloned().unwrap_or_else(|| format!("{}.java", name.split('$').next().unwrap_or(name)));
        Some(Source { file: format!("{package}{file}"), method, line })
    }
}

impl Stretch {
    fn outermost(&self) -> &str {
        &self.frames[self.frames.len() - 1].method
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = r#"# compiler: R8
com.app.Tracker -> a.b:
# {"id":"sourceFile","fileName":"Tracker.kt"}
    java.lang.String[] seen -> c
    1:3:void com.app.Util.send(java.lang.String):20:22 -> a
    1:3:void start(com.app.Tracker):7 -> a
    4:4:void start(com.app.Tracker):8:8 -> a
    1:1:int stop():30:30 -> a
"#;

    #[test]
    fn an_inlined_instruction_is_where_it_was_written() {
        let mapping = Mapping::parse(TEXT).unwrap();
        let at = |method, line| {
            mapping.source(method, Some(line), 0).map(|at| (at.method, at.file, at.line)).unwrap()
        };
        let send = ("Lcom/app/Util;->send(Ljava/lang/String;)V".into(), "com/app/Util.java".into(), Some(21));
        assert_eq!(at("La/b;->a(La/b;)V", 2), send);
        assert_eq!(
            at("La/b;->a()I", 1),
            ("Lcom/app/Tracker;->stop()I".into(), "com/app/Tracker.kt".into(), Some(30))
        );
        assert_eq!(Vec::from_iter(mapping.inlined()), [send.0]);
    }

    #[test]
    fn members_are_told_from_their_overloads() {
        let mapping = Mapping::parse(TEXT).unwrap();
        assert_eq!(
            mapping.member("La/b;->c:[Ljava/lang/String;"),
            Some("Lcom/app/Tracker;->seen:[Ljava/lang/String;")
        );
        assert_eq!(mapping.member("La/b;->a(La/b;)V"), Some("Lcom/app/Tracker;->start(Lcom/app/Tracker;)V"));
        assert_eq!(mapping.member("La/b;->a(J)V"), None);
        assert!(Mapping::parse("hello").is_err());
    }
}
