//! Finding the methods that a user names.

use super::types::name_of;
use super::{Instruction, MethodId, Op, Program};

/// The most candidates that an error lists.
const MOST_LISTED: usize = 10;

/// A name given for a method fits none, or several.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Unfound(pub String);

/// The methods of the input that have code.
pub fn with_code(program: &Program) -> impl Iterator<Item = MethodId> {
    let methods =
        program.classes.iter().filter(|class| !class.generated).flat_map(|class| class.methods.clone());
    methods.map(MethodId).filter(|id| program.methods[id.index()].code.is_some())
}

/// The methods that `names` stand for, sorted.
pub fn entry_points(program: &Program, names: &[String]) -> Result<Vec<MethodId>, Unfound> {
    let named = names.iter().filter(|name| *name != "all").map(|name| find(program, name));
    let mut entries = named.collect::<Result<Vec<_>, _>>()?;
    let is_launched = program.app.as_ref().is_some_and(|app| app.has_components);
    let wants_all = entries.len() < names.len() || (names.is_empty() && !is_launched);
    if wants_all {
        entries = with_code(program).collect();
    }
    if let Some(launcher) = program.launcher().filter(|_| wants_all || names.is_empty()) {
        entries.extend(program.classes[launcher.index()].methods.clone().map(MethodId));
    }
    entries.sort_unstable();
    entries.dedup();
    Ok(entries)
}

/// `entries`, which are sorted, and the methods that call one by name. None if there are no others.
pub fn with_callers(program: &Program, entries: &[MethodId]) -> Option<Vec<MethodId>> {
    let is_entry = |id: &MethodId| entries.binary_search(id).is_ok();
    let calls_entry = |instruction: &Instruction| matches!(instruction.op, Op::Invoke { method, .. } if program.resolve_method(method).methods.iter().any(is_entry));
    let code = |id: &MethodId| program.methods[id.index()].code.iter().flat_map(|code| &code.instructions);
    let wider: Vec<MethodId> =
        with_code(program).filter(|id| is_entry(id) || code(id).any(calls_entry)).collect();
    (wider.len() > entries.len()).then_some(wider)
}

/// The one method with code that is called `Lcom/a/B;->f(II)I`, `Lcom/a/B;->f` or `com.a.B.f`.
pub fn find(program: &Program, name: &str) -> Result<MethodId, Unfound> {
    let name = name.trim();
    let spelled = match name.rsplit_once('.') {
        Some((class, method)) if !name.contains("->") => format!("L{};->{method}", class.replace('.', "/")),
        _ => name.to_owned(),
    };
    let text = |id: MethodId| program.symbols.method_text(program.methods[id.index()].reference);
    let (class, member) = spelled.split_once("->").unwrap_or(("", &spelled));
    let bare = member.split('(').next().unwrap_or(member);
    let class = program.symbols.find_type(class).and_then(|ty| program.class_of(ty));
    let declared =
        class.into_iter().flat_map(|class| program.classes[class.index()].methods.clone()).map(MethodId);
    let actual = |id: MethodId| program.symbols.actual_method(program.methods[id.index()].reference);
    let fits = |text: &str| text == spelled || text.split('(').next() == Some(&spelled);
    let all = program.mapping.iter().flat_map(|_| (0..program.methods.len()).map(MethodId::new));
    let mut found: Vec<MethodId> = all.filter(|&id| fits(&text(id))).collect();
    if found.is_empty() {
        found.extend(
            declared.filter(|&id| name_of(program, id) == bare && (bare == member || actual(id) == spelled)),
        );
    }
    let list = |methods: &[MethodId]| -> String {
        methods.iter().take(MOST_LISTED).map(|&id| format!("\n  {}", text(id))).collect()
    };
    Err(Unfound(match found[..] {
        [only] if program.methods[only.index()].code.is_some() => return Ok(only),
        [only] => format!("{} has no code: it is abstract or native", text(only)),
        [_, _, ..] => format!("`{name}` names several methods; give one of:{}", list(&found)),
        [] if program.mapping.iter().flat_map(|mapping| mapping.inlined()).any(fits) => {
            format!("`{name}` was inlined into its callers; name one of those")
        }
        [] => {
            let mut near: Vec<MethodId> =
                with_code(program).filter(|&id| name_of(program, id) == bare).collect();
            if near.is_empty() {
                near = with_code(program)
                    .filter(|id| class.is_none_or(|class| program.methods[id.index()].class == class))
                    .collect();
                near.sort_by_cached_key(|&id| strsim::levenshtein(name_of(program, id), bare));
                near.truncate(MOST_LISTED);
            }
            near.sort_by_cached_key(|&id| strsim::levenshtein(&text(id), &spelled));
            near.truncate(3);
            format!(
                "the program has no method `{name}`{}{}",
                if near.is_empty() { "" } else { "; the nearest are:" },
                list(&near)
            )
        }
    }))
}

/// Whether the program is an app that only its launcher starts, so that no caller makes objects for it.
pub fn is_closed(program: &Program, entries: &[MethodId]) -> bool {
    entries.iter().all(|entry| Some(program.methods[entry.index()].class) == program.launcher())
}
