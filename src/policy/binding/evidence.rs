//! Whether an app has what a source or a sink needs: a permission, or a sign that it takes a certain role.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hashbrown::{HashMap, HashSet};

use crate::policy::pattern::Glob;
use crate::policy::rules::Rule;
use crate::program::{Answer, Class, Manifest, Program, StrId, TypeId};

#[derive(Debug)]
pub(super) struct Evidence<'a> {
    program: &'a Program,
    /// Each method of the library that the program names, as its class and its name.
    methods: OnceLock<HashSet<(TypeId, StrId)>>,
    /// By the address of a list of needs, which many rules share.
    known: Mutex<HashMap<usize, bool>>,
}

impl<'a> Evidence<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, methods: OnceLock::new(), known: Mutex::default() }
    }

    /// Whether the app has one of the things that the rule needs. Without a manifest, it may have any.
    pub fn meets<T>(&self, rule: &Rule<T>) -> bool {
        let Some((app, needs)) = self.program.app.as_ref().zip(rule.gate.needs.as_ref()) else { return true };
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let has_any = || needs.iter().any(|need| self.has(&app.manifest, need));
        *known.entry(Arc::as_ptr(needs).addr()).or_insert_with(has_any)
    }

    fn has(&self, manifest: &Manifest, need: &str) -> bool {
        let (program, symbols) = (self.program, &self.program.symbols);
        if let Some(absent) = need.strip_prefix('!').filter(|rest| !rest.starts_with('!')) {
            return !self.has(manifest, absent);
        }
        if let Some((class, name)) = need.split_once("->") {
            let all = || symbols.method_refs().map(|method| symbols.method(method));
            let named =
                self.methods.get_or_init(|| all().map(|method| (method.class, method.name)).collect());
            return symbols
                .find_type(class)
                .zip(symbols.find_string(name))
                .is_some_and(|method| named.contains(&method));
        }
        if need.starts_with('L') && need.ends_with(';') {
            let is_below = |ty, class: &Class| program.is_subtype(class.ty, ty) == Answer::Yes;
            return symbols
                .find_type(need)
                .is_some_and(|ty| program.classes.iter().any(|class| is_below(ty, class)));
        }
        // A type in a filter may have a wildcard too.
        let fits = |name: &String| Glob(need).matches(name) || Glob(name).matches(need) && name.contains('/');
        if manifest.names.iter().any(fits) && !is_requested(need) {
            return true;
        }
        match need.contains(".permission.") {
            true => is_requested(need) && !manifest.holds_no_others || manifest.permissions.iter().any(fits),
            false => !need.contains('/') && symbols.find_string(need).is_some(),
        }
    }
}

/// Whether it is a permission that an app requests, and not one with which it guards a service from all but the system.
fn is_requested(need: &str) -> bool {
    need.contains(".permission.") && !need.contains(".BIND_")
}
