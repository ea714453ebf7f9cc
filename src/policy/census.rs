//! The census of the platform: what becomes of the data that each of its methods is given.

use std::sync::LazyLock;

use hashbrown::HashMap;

use super::Error;
use super::document::{Node, Source, items, parse_each};
use super::pattern::{Glob, Member, Pattern, choices};
use crate::program::platform::PlatformClass;

pub(super) const TEXT: &str = include_str!("../../policies/android/census.toml");

/// The methods that need a dangerous permission, and then those permissions.
const GUARDED: &str = include_str!("../../policies/platform/guarded.txt");

/// What becomes of data. The head of `census.toml` describes each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    System,
    Inside,
    Screen,
    Carrier,
    Request,
}

const FATES: [(&str, Fate); 5] = [
    ("system", Fate::System),
    ("inside", Fate::Inside),
    ("screen", Fate::Screen),
    ("carrier", Fate::Carrier),
    ("request", Fate::Request),
];

#[derive(Default)]
pub(super) struct Census {
    /// The types of the parameters from which the system reads none of the app's data.
    pub handles: Vec<String>,
    entries: Vec<(Pattern, Fate)>,
    /// The positions of the entries, by the package of their classes. The empty one is for any package.
    by_package: HashMap<String, Vec<usize>>,
}

/// The built-in census. It is read once, when first needed.
pub(super) fn census() -> &'static Census {
    static CENSUS: LazyLock<Census> = LazyLock::new(|| Census::read().expect("a test reads the census"));
    &CENSUS
}

/// Whether the user grants the permission at run time.
pub(super) fn is_dangerous(permission: &str) -> bool {
    permission.starts_with("android.permission.health.") || GUARDED.lines().any(|line| line == permission)
}

fn package(class: &str) -> &str {
    class.rsplit_once('/').map_or("", |(package, _)| package)
}

/// The patterns under an entry's `names`. One that names only a class is about all its methods.
fn patterns(names: Option<&Node>) -> Result<Vec<Pattern>, Error> {
    let parse = |text: &String| {
        Pattern::parse(&if text.contains("->") { text.clone() } else { format!("{text}->*") }, Member::Method)
    };
    let each = parse_each(names, |text| choices(text)?.iter().map(parse).collect::<Result<Vec<_>, _>>())?;
    Ok(each.concat())
}

impl Census {
    fn read() -> Result<Self, Error> {
        let source = Source::new("census.toml", TEXT);
        let tree = source.tree()?;
        let [handles, entries, _] = tree.keys(["handles", "entries", "no_sources"])?;
        let mut census = Self { handles: parse_each(handles, choices)?.concat(), ..Self::default() };
        for entry in items(entries) {
            let [is, why, names] = entry.keys(["is", "why", "names"])?;
            entry.needs("why", why)?;
            let fate = entry.needs("is", is)?.choice("fate", &FATES)?;
            for pattern in patterns(names)? {
                census
                    .by_package
                    .entry_ref(package(pattern.class().0))
                    .or_default()
                    .push(census.entries.len());
                census.entries.push((pattern, fate));
            }
        }
        Ok(census)
    }

    /// The last entry that matches the class and is `wanted`.
    fn last(&self, class: &str, wanted: impl Fn(Glob) -> bool) -> Option<Fate> {
        let positions = [package(class), ""].into_iter().filter_map(|package| self.by_package.get(package));
        let fits = |&&position: &&usize| {
            let pattern = &self.entries[position].0;
            wanted(pattern.name()) && pattern.class().matches(class)
        };
        positions.flatten().filter(fits).max().map(|&position| self.entries[position].1)
    }

    /// What holds for the class's own methods that have no entry.
    pub fn of_class(&self, class: &str) -> Option<Fate> {
        self.last(class, |name| name.is_any())
    }

    /// The fate of what the method is given. `types` are the library's classes in which it is looked for, nearest first.
    pub fn of_method(&self, types: &[&str], method: &str) -> Fate {
        let types = if method.starts_with('<') { &types[..types.len().min(1)] } else { types };
        let is_named = |name: Glob| !name.is_any() && name.matches(method);
        if let Some(fate) = types.iter().find_map(|class| self.last(class, is_named)) {
            return fate;
        }
        let known = types.iter().filter_map(|class| PlatformClass::find(class));
        let declarers: Vec<PlatformClass> = known.filter(|class| class.hands_down(method)).collect();
        let is_system = |class: &str| self.of_class(class).is_none_or(|fate| fate == Fate::System);
        let mut introducers =
            declarers.iter().filter(|class| !class.inherits(method)).map(|class| class.descriptor);
        // The tables list no constructors, no static methods of Java's, and none of Apache's classes.
        let is_listed = |class: &&&str| class.starts_with("Landroid/") && !method.starts_with('<');
        let unlisted = types.first().filter(|class| !is_listed(class)).copied();
        let judge = introducers.clone().find(|class| is_system(class)).or(introducers.next()).or(unlisted);
        judge.and_then(|class| self.of_class(class)).unwrap_or(Fate::System)
    }
}

#[cfg(test)]
mod tests {
    use super::super::rules::OnMethod;
    use super::*;
    use crate::program::platform::{ANDROID, JAVA};

    fn classes() -> impl Iterator<Item = &'static str> {
        JAVA.lines().chain(ANDROID.lines()).filter_map(|line| line.split(' ').next())
    }

    #[test]
    fn every_class_has_an_entry() {
        let left: Vec<&str> = classes().filter(|class| census().of_class(class).is_none()).collect();
        assert!(left.is_empty(), "{left:?}");
    }

    #[test]
    fn every_entry_names_a_class() {
        let is_idle = |class: &Glob| {
            let found = match class.exact() {
                Some(class) => PlatformClass::find(class).is_some(),
                None => classes().any(|other| class.matches(other)),
            };
            // Few classes have nested ones, and the table lacks Apache's.
            !found && !class.0.ends_with("$*;") && !class.0.starts_with("Lorg/apache/")
        };
        let handles = census().handles.iter().map(|class| Glob(class));
        let idle: Vec<_> =
            census().entries.iter().map(|entry| entry.0.class()).chain(handles).filter(is_idle).collect();
        assert!(idle.is_empty(), "{idle:?}");
    }

    #[test]
    fn a_method_is_judged_by_the_class_that_introduces_it() {
        let service = ["Landroid/net/VpnService;", "Landroid/app/Service;", "Landroid/content/Context;"];
        for (method, fate) in [
            ("protect", Fate::System),
            ("getString", Fate::Inside),
            ("grantUriPermission", Fate::System),
            ("notInventedYet", Fate::System),
        ] {
            assert_eq!(census().of_method(&service, method), fate, "{method}");
        }
        assert_eq!(census().of_method(&["Landroid/widget/TextView;"], "setText"), Fate::Screen);
        assert_eq!(census().of_method(&["Landroid/widget/NotInventedYet;"], "show"), Fate::System);
        assert_eq!(census().of_method(&["Ljava/lang/Math;"], "abs"), Fate::Inside);
    }

    #[test]
    fn every_guarded_method_is_a_source_or_is_explained() {
        let source = Source::new("census.toml", TEXT);
        let tree = source.tree().unwrap();
        let [.., excuses] = tree.keys(["handles", "entries", "no_sources"]).unwrap();
        let excused = items(excuses)
            .iter()
            .flat_map(|entry| patterns(entry.keys(["why", "names"]).unwrap()[1]).unwrap());
        let rules = super::super::load::merge([], true).unwrap().rules.methods;
        let sources = rules.into_iter().filter(|rule| matches!(rule.says, OnMethod::Source(..)));
        let covered: Vec<Pattern> = excused.chain(sources.map(|rule| rule.pattern)).collect();
        let is_left = |&(class, name): &(&str, &str)| {
            !covered.iter().any(|pattern| pattern.class().matches(class) && pattern.name().matches(name))
        };
        let guarded: Vec<_> = GUARDED.lines().filter_map(|line| line.split_once("->")).collect();
        let left: Vec<_> = guarded.iter().copied().filter(is_left).collect();
        assert!(guarded.len() > 100 && left.is_empty(), "{left:?}");
    }
}
