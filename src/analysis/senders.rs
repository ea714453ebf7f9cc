//! Who sends what reaches the network, and where to.

use std::collections::BTreeMap;

use super::names::locate;
use crate::program::Program;
use crate::report::{Location, Report, Violation, library_of, package_of};
use crate::trace::{Action, NETWORK, Site, Trace};

/// The libraries that a request passes through on its way from whoever makes it.
const CARRIERS: [&str; 11] = [
    "okhttp3",
    "okio",
    "retrofit2",
    "io.ktor",
    "kotlin",
    "android",
    "com.google.gson",
    "com.squareup",
    "com.fasterxml",
    "org.apache.http",
    "org.json",
];

/// Takes the client and the host from a flow that is about to be added to the violation. A client has one place for all
/// its requests, so the host is kept only if every flow has the same.
pub(super) fn of_trace(violation: &mut Violation, trace: &Trace) {
    if let Some(&(_, Action::Requested(client))) = trace.steps.last() {
        violation.library = Some(client.to_owned());
    }
    violation.host =
        trace.host.clone().filter(|host| !violation.traced || violation.host.as_ref() == Some(host));
}

/// Names the library of each violation at the network, and the host of those that were not traced.
pub(super) fn add(program: &Program, hosts: Vec<(Site, String)>, report: &mut Report) {
    let hosts: BTreeMap<Location, String> =
        hosts.into_iter().map(|(site, host)| (locate(program, site.method, site.point), host)).collect();
    let mut violations = std::mem::take(&mut report.violations);
    for violation in violations.iter_mut().filter(|violation| violation.sink == NETWORK) {
        violation.library = sender(report, violation);
        if !violation.traced {
            violation.host = hosts.get(&violation.location).cloned();
        }
    }
    report.violations = violations;
}

/// The library that has the call or that hands the request to a client; else that client; else the package that is called.
fn sender(report: &Report, violation: &Violation) -> Option<String> {
    let library = |location: &Location| library_of(&location.method).filter(|_| !report.is_own(location));
    let Some(client) = &violation.library else {
        let called = || violation.location.member().map(package_of).filter(|package| !package.is_empty());
        return library(&violation.location).or_else(called);
    };
    let is_carrier = |name: &String| CARRIERS.iter().any(|carrier| name.starts_with(carrier));
    let mut backwards = violation.path.iter().rev().map(|step| library(&step.location));
    match backwards.find(|library| !library.as_ref().is_some_and(is_carrier)).flatten() {
        Some(library) => Some(format!("{library} with {client}")),
        None => Some(client.clone()),
    }
}
