//! The host that a call of the network talks to, if it is a constant.
//!
//! An address is followed backwards to the text that it starts with. It has a host only if each way leads to the same one.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use super::frames::{Frames, View};
use super::graph::{callee, is_dispatched};
use super::origins::{MOST_VALUES, Origins};
use super::{Action, NETWORK, Site};
use crate::facts::body::{Value, ValueId};
use crate::program::types::parameter_types;
use crate::program::{InvokeKind, MethodId, Op, Point};

/// A text in the method of OkHttp that takes a request's address, and one in Retrofit's that takes the base of all.
const OKHTTP_URL: &str = "wss:";
pub const RETROFIT_URL: &str = "baseUrl must end in /: ";

/// The library's methods that use the address of their first operand, or give something that starts as that does.
const FROM_FIRST: [&str; 22] = [
    "addRequestProperty",
    "append",
    "appendEncodedPath",
    "appendPath",
    "appendQueryParameter",
    "build",
    "buildUpon",
    "concat",
    "create",
    "getContent",
    "getOutputStream",
    "openConnection",
    "openStream",
    "parse",
    "path",
    "requireNonNull",
    "setRequestProperty",
    "toString",
    "toURI",
    "toURL",
    "trim",
    "valueOf",
];
/// Those that take it as their first argument.
const FROM_ARGUMENT: [&str; 7] = ["<init>", "connect", "enqueue", "execute", "loadUrl", "postUrl", "send"];
/// Those that take the name of a host, and no address.
const NAMING: [&str; 4] = ["authority", "createSocket", "getAllByName", "getByName"];

/// An operand that says where to send, and whether it is the bare name of a host.
type Address = (usize, bool);

/// The host in the start of an address. None unless all of it is there.
fn host_in(text: &str, is_bare: bool) -> Option<String> {
    let host = match text.split_once("://") {
        None if is_bare => text,
        Some((scheme, rest))
            if ["http", "https", "ws", "wss", "ftp"].contains(&&*scheme.to_ascii_lowercase()) =>
        {
            rest.split(['/', '?', '#']).next()?.rsplit('@').next()?.split(':').next()?
        }
        _ => return None,
    };
    let is_label =
        |label: &str| !label.is_empty() && label.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    let is_whole = host.split('.').all(is_label) && !host.ends_with('-');
    // A single label at the end of a text is more likely the start of a name.
    let is_ended = is_bare || host.contains('.') || !text.ends_with(host) || host == "localhost";
    (is_whole && is_ended).then(|| host.to_ascii_lowercase())
}

/// The one host that all of them are.
fn only(mut hosts: impl Iterator<Item = Option<String>>) -> Option<String> {
    let first = hosts.next()??;
    hosts.all(|host| host.as_ref() == Some(&first)).then_some(first)
}

impl Frames<'_, '_> {
    /// Each call of the network that has a constant host.
    pub fn hosts(&self) -> Vec<(Site, String)> {
        let is_sink = |site: &&Site| {
            let called = callee(self.program, self.op(**site));
            let entries =
                called.and_then(|(kind, method)| self.binding.library_call(method, is_dispatched(kind)));
            entries
                .iter()
                .flat_map(|entries| &entries.sinks)
                .any(|sink| sink.origin.kind.as_deref() == Some(NETWORK))
        };
        let calls = self.program.symbols.method_refs().map(|method| self.graph.calls.of(method.0));
        let sinks = calls.filter(|sites| sites.first().filter(is_sink).is_some()).flatten();
        sinks.filter_map(|&site| Some((site, self.host_at(site)?))).collect()
    }

    /// The host of a flow that ends at the network.
    pub fn host_of(&self, steps: &[(Site, Action)]) -> Option<String> {
        match *steps.last()? {
            (site, Action::Requested("Retrofit")) => self.base_host(site),
            (_, Action::Requested(_)) => {
                let methods = BTreeSet::from_iter(steps.iter().map(|(site, _)| site.method));
                let setters = self.methods_with(OKHTTP_URL).filter(|&method| self.takes_text(method));
                let calls = setters.flat_map(|method| self.callers(method).sites.clone());
                only(calls.filter(|site| methods.contains(&site.method)).map(|site| self.host_given(site)))
            }
            (site, _) => self.host_at(site),
        }
    }

    fn methods_with(&self, text: &str) -> impl Iterator<Item = MethodId> {
        let uses = self.program.symbols.find_string(text).map_or(&[][..], |text| self.graph.uses_of(text));
        uses.iter().map(|site| site.method)
    }

    /// Whether it is a builder's method that takes one string.
    fn takes_text(&self, method: MethodId) -> bool {
        parameter_types(self.program, method).skip(1).eq([self.types.string])
    }

    fn host_given(&self, call: Site) -> Option<String> {
        let view = self.whole(call.method);
        self.host_from(&view, view.operand(call.point, 1), false)
    }

    /// The base address of the Retrofit that is built where the called service is named, or else that of them all.
    fn base_host(&self, call: Site) -> Option<String> {
        let mut bases: Vec<(MethodId, Option<String>)> = Vec::new();
        for checking in self.methods_with(RETROFIT_URL) {
            // R8 may have inlined either of the two setters, one for a string and one for what is parsed from it.
            let texts = self.known.strings_of(checking).map(|text| self.program.symbols.string(text));
            let inlined = Vec::from_iter(texts.filter_map(|text| host_in(text, false)));
            if !inlined.is_empty() {
                bases.extend(inlined.into_iter().map(|host| (checking, Some(host))));
                continue;
            }
            let setters = match self.takes_text(checking) {
                true => vec![checking],
                false => self.callers(checking).sites.iter().map(|site| site.method).collect(),
            };
            for setter in setters {
                match self.takes_text(setter) {
                    true => bases.extend(
                        self.callers(setter).sites.iter().map(|&site| (site.method, self.host_given(site))),
                    ),
                    false => bases.push((setter, None)),
                }
            }
        }
        let service = self.program.symbols.method(callee(self.program, self.op(call))?.1).class;
        let names_service = |method| {
            let view = self.whole(method);
            view.points().any(|point| matches!(view.op(point), Op::ConstClass { ty, .. } if ty == service))
        };
        if bases.iter().any(|&(method, _)| names_service(method)) {
            bases.retain(|&(method, _)| names_service(method));
        }
        only(bases.into_iter().map(|(_, host)| host))
    }

    fn host_at(&self, site: Site) -> Option<String> {
        let view = self.whole(site.method);
        let (operand, is_bare) = self.address(&view, site.point)?;
        self.host_from(&view, view.operand(site.point, operand), is_bare)
    }

    fn name_called(&self, view: &View, point: Point) -> &str {
        let symbols = &self.program.symbols;
        callee(self.program, view.op(point))
            .map_or("", |(_, method)| symbols.string(symbols.method(method).name))
    }

    /// Where a call of the library has the address that it uses, or that its result starts with.
    fn address(&self, view: &View, point: Point) -> Option<Address> {
        let (symbols, (kind, method)) = (&self.program.symbols, callee(self.program, view.op(point))?);
        let (called, name) = (symbols.method(method), self.name_called(view, point));
        let (class, parameters) = (symbols.descriptor(called.class), &symbols.proto(called.proto).parameters);
        let first_of = |wanted: &str| {
            let index = parameters.iter().position(|&ty| symbols.descriptor(ty) == wanted)?;
            Some(index + usize::from(kind != InvokeKind::Static))
        };
        let (text, is_socket) = (first_of("Ljava/lang/String;"), class.contains("Socket"));
        match name {
            _ if let Some(index) = first_of("Ljava/net/InetAddress;") => Some((index, false)),
            _ if NAMING.contains(&name) || name == "<init>" && is_socket && text.is_some() => {
                Some((text?, true))
            }
            "<init>" if class == "Ljava/net/URL;" && parameters.len() > 2 && text == Some(1) => {
                Some((2, true))
            }
            "format" if kind == InvokeKind::Static => Some((text?, false)),
            _ if FROM_ARGUMENT.contains(&name) => Some((usize::from(!parameters.is_empty()), false)),
            _ => FROM_FIRST.contains(&name).then_some((0, false)),
        }
    }

    /// The call that gives its address to an object which the method makes: its constructor, or the first to add to it.
    fn first_given(&self, view: &View, object: ValueId) -> Option<(Point, Address)> {
        let mut calls = view.reads(object).into_iter().filter(|&(_, index)| index == 0);
        calls.find_map(|(point, _)| match self.name_called(view, point) {
            "append" => Some((point, (1, false))),
            _ => Some((point, self.address(view, point).filter(|&(operand, _)| operand > 0)?)),
        })
    }

    fn host_from(&self, view: &View, value: ValueId, is_bare: bool) -> Option<String> {
        let (mut pending, mut seen) = (vec![((view.frame, value, None), is_bare)], HashSet::new());
        let mut hosts = Vec::new();
        while let Some(next @ (item @ (frame, value, caller), is_bare)) = pending.pop() {
            if seen.len() == MOST_VALUES {
                return None;
            } else if !seen.insert(next) {
                continue;
            }
            let view = self.view(frame);
            let leaves =
                |point| self.targets(&view, point, self.kind_of(&view, view.operand(point, 0))).library;
            let (point, (operand, names_host)) = match *view.body.value(value) {
                Value::Result(point) if matches!(view.op(point), Op::New { .. }) => {
                    self.first_given(&view, value)?
                }
                Value::Result(point) if matches!(view.op(point), Op::Invoke { .. }) && leaves(point) => {
                    (point, self.address(&view, point)?)
                }
                _ => {
                    let mut origins = Origins::default();
                    pending.extend(
                        self.before(item, false, &mut origins).into_iter().map(|item| (item, is_bare)),
                    );
                    hosts.extend(
                        origins.texts.iter().map(|&text| host_in(self.program.symbols.string(text), is_bare)),
                    );
                    hosts.extend(origins.is_open.then_some(None));
                    continue;
                }
            };
            // The start of a name says nothing.
            if is_bare {
                return None;
            }
            pending.push(((frame, view.operand(point, operand), caller), names_host));
        }
        only(hosts.into_iter())
    }
}

#[cfg(test)]
mod tests {
    use super::host_in;

    #[test]
    fn only_a_whole_host_is_taken_from_the_start_of_an_address() {
        for text in
            ["https://API.example.com", "http://me:pw@api.example.com:80/a@b?c", "wss://api.example.com?q=%s"]
        {
            assert_eq!(host_in(text, false).as_deref(), Some("api.example.com"), "{text}");
        }
        for text in [
            "https://",
            "https://api.",
            "https://api",
            "https://%s/a",
            "file:///a.b",
            "/a?u=https://b.c/",
            "a.b",
        ] {
            assert_eq!(host_in(text, false), None, "{text}");
        }
        assert_eq!(host_in("10.0.2.2", true).as_deref(), Some("10.0.2.2"));
    }
}
