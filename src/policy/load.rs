//! Finds policy files, and merges them into one [`Policy`].

use std::path::{Path, PathBuf};

use hashbrown::HashSet;

use super::allowances::Allowance;
use super::completion::Preorder;
use super::document::Source;
use super::lattice::Order;
use super::rifl::Specification;
use super::rules::Rules;
use super::sections::Sections;
use super::{Error, Origin, Policy, Uncaught, categories, flowdroid, form};
use crate::input::text::decode;
use crate::input::{limits, read_at_most};
use crate::program::Program;
use crate::program::digest::Digest;

/// The name of the built-in policy for apps.
pub const ANDROID: &str = "android";
const ANDROID_POLICY: &str = include_str!("../../policies/android/policy.toml");
/// The name of the entries that come with a Data safety form.
pub(super) const FORM: &str = "android-form";
const FORM_POLICY: &str = include_str!("../../policies/android/form.toml");

/// For a policy that seems meant to add to the built-in one.
pub(super) const EXTEND: &str =
    "to add to the built-in policy, start yours with `extends = \"android\"`, or give `--policy android` too";

impl Policy {
    /// Reads the files as one policy. The format of each is told by its content. The name
    /// [`ANDROID`] stands for the built-in policy.
    pub fn load(paths: &[PathBuf]) -> Result<Policy, Error> {
        Self::load_with(paths, "")
    }

    /// Likewise, with some more entries in TOML.
    pub fn load_with(paths: &[PathBuf], more: &str) -> Result<Policy, Error> {
        let mut files = Vec::new();
        let is_android = |path: &PathBuf| path.as_os_str() == ANDROID;
        for path in paths.iter().filter(|path| !is_android(path)) {
            let name = path.display().to_string();
            let bytes = read_at_most(path, limits::POLICY_BYTES)
                .map_err(|error| Error::in_file(&name, format!("cannot read the policy: {error}")))?;
            // A spreadsheet may save a form in a code page. That only spoils its labels.
            let as_form = |error| {
                let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n").replace('\r', "\n");
                if is_form(&name, &text) { Ok(text) } else { Err(error) }
            };
            let text = decode(&bytes).or_else(as_form).map_err(|error| {
                let origin = Origin::new(&name, error.line as u32);
                Error::at(&origin, format!("this is not valid {}; save the file as UTF-8", error.encoding))
            })?;
            files.push((name, text));
        }
        files.extend((!more.is_empty()).then(|| ("the new entries".to_owned(), more.to_owned())));
        merge(files.iter().map(|(name, text)| (name.as_str(), text.as_str())), paths.iter().any(is_android))
    }

    /// Reads `text` as the file `name`.
    pub fn parse(name: &str, text: &str) -> Result<Policy, Error> {
        merge([(name, text)], false)
    }
}

fn is_form(name: &str, text: &str) -> bool {
    name.to_lowercase().ends_with(".csv") || form::detect(text)
}

/// One policy from the names and texts of files.
pub(super) fn merge<'a>(
    files: impl IntoIterator<Item = (&'a str, &'a str)>,
    mut with_android: bool,
) -> Result<Policy, Error> {
    let sources: Vec<Source> = files
        .into_iter()
        .map(|(name, text)| Source::new(name, text.trim_start_matches('\u{feff}')))
        .collect();
    let (forms, others): (Vec<&Source>, Vec<_>) =
        sources.iter().partition(|source| is_form(source.name, source.text));
    with_android |= !forms.is_empty();
    let (lists, others): (Vec<&Source>, Vec<_>) =
        others.into_iter().partition(|source| flowdroid::detect(source));
    let (rifl, native): (Vec<&Source>, _) =
        others.into_iter().partition(|source| Specification::detect(source));
    let mut preorder = Preorder::default();
    let rifl = rifl.iter().map(|source| Specification::read(source, &mut preorder));
    let rifl = rifl.collect::<Result<Vec<_>, _>>()?;
    let trees = native.into_iter().map(Source::tree).collect::<Result<Vec<_>, _>>()?;
    let mut native = trees.iter().map(Sections::new).collect::<Result<Vec<_>, _>>()?;

    let mut general_files: Vec<String> = lists.iter().map(|source| source.name.to_owned()).collect();
    let android = Source::new(ANDROID, ANDROID_POLICY);
    for file in &native {
        with_android |= file.extends_android()?;
    }
    let android = with_android.then(|| android.tree()).transpose()?;
    if let Some(tree) = &android {
        native.insert(0, Sections::new(tree)?);
        general_files.push(ANDROID.to_owned());
    }
    let for_forms = Source::new(FORM, FORM_POLICY);
    let for_forms = (!forms.is_empty()).then(|| for_forms.tree()).transpose()?;
    if let Some(tree) = &for_forms {
        native.insert(1, Sections::new(tree)?);
        general_files.push(FORM.to_owned());
    }

    // Any file may use the levels of another, so the lattice comes first.
    let mut order = Order::default();
    let mut warnings: Vec<String> = preorder.complete(&mut order)?.into_iter().collect();
    let mut settings = Vec::new();
    for file in &native {
        file.read_order(&mut order)?;
        settings.extend(file.uncaught()?);
    }
    let lattice = match (categories::lattice(native.iter().flat_map(|file| file.categories))?, order.origin())
    {
        (Some(_), Some(origin)) => {
            return Err(Error::at(
                origin,
                "a policy with categories, as `android` has, cannot also list levels",
            ));
        }
        (Some(lattice), None) => lattice,
        (None, _) => order.into_lattice()?,
    };
    let implied = if rifl.is_empty() && lists.is_empty() { Uncaught::Observed } else { Uncaught::Terminates };
    let uncaught = agree(&settings)?.unwrap_or(implied);

    let mut seen = HashSet::new();
    let kinds: Vec<&str> =
        native.iter().flat_map(Sections::sink_kinds).filter(|&kind| seen.insert(kind)).collect();
    let written =
        native.iter().flat_map(|file| file.allow).map(|entry| Allowance::read(entry, &kinds, &lattice));
    let advised = |error| if with_android { error } else { with_advice(error) };
    let mut allowances = written.collect::<Result<Vec<_>, _>>().map_err(advised)?;
    for file in forms {
        allowances.extend(form::allowances(file, &lattice, &mut warnings)?);
    }
    let mut rules = Rules::default();
    rifl.into_iter().try_for_each(|file| file.add_rules(&lattice, &mut rules))?;
    for file in lists {
        warnings.extend(flowdroid::add_rules(file, &lattice, &mut rules)?);
    }
    native.iter().try_for_each(|file| file.read_rules(&lattice, &allowances, &mut rules)).map_err(advised)?;
    let mut read = Digest::default();
    let texts = sources.iter().map(|source| source.text).chain(with_android.then_some(ANDROID_POLICY));
    let texts = texts.chain(for_forms.is_some().then_some(FORM_POLICY));
    texts.for_each(|text| read.add(text.as_bytes()));
    Ok(Policy { lattice, uncaught, rules, allowances, fitting: None, warnings, general_files, read })
}

/// Says how to get the built-in policy, if the name that is unknown is one of its categories or kinds of sink.
fn with_advice(mut error: Error) -> Error {
    let unknown = error.message.strip_prefix("unknown ").and_then(|rest| rest.split('`').nth(1));
    let is_built_in = |name: &str| {
        merge([], true).is_ok_and(|android| {
            android.lattice.categories().iter().any(|category| category == name)
                || android.sink_kinds().iter().any(|&(kind, _)| kind == name)
        })
    };
    if unknown.is_some_and(is_built_in) {
        error.message += &format!("\n  {EXTEND}");
    }
    error
}

/// The one setting of `uncaught` that the files give.
fn agree(settings: &[(Uncaught, Origin)]) -> Result<Option<Uncaught>, Error> {
    let Some((first, first_origin)) = settings.first() else { return Ok(None) };
    match settings.iter().find(|(setting, _)| setting != first) {
        Some((_, origin)) => {
            Err(Error::at(origin, format!("`uncaught` differs from that at {first_origin}")))
        }
        None => Ok(Some(*first)),
    }
}

const MINIMAL: &str = r#"
    [[sources]]
    method = "Landroid/telephony/TelephonyManager;->getDeviceId*"
    level = "H"

    [[sinks]]
    method = "Landroid/util/Log;->*"
    level = "L""#;

/// The policy file for `input` when none is named.
///
/// That is the first of: a file beside it with its stem and `.policy.toml`, `.policy.json`, `.toml`
/// or `.rifl.xml`; `policy.toml`, `policy.json` or `rifl.xml` inside it; one of those beside it.
pub fn beside(input: &Path) -> Result<PathBuf, Error> {
    // `.` and `..` have no name of their own.
    let named = match input.file_name() {
        Some(_) => input.to_owned(),
        None => input.canonicalize().unwrap_or_else(|_| input.to_owned()),
    };
    let stem = if named.is_dir() { named.file_name() } else { named.file_stem() }.unwrap_or_default();
    let own = [".policy.toml", ".policy.json", ".toml", ".rifl.xml"].map(|ending| {
        let mut name = stem.to_owned();
        name.push(ending);
        named.with_file_name(name)
    });
    let common = ["policy.toml", "policy.json", "rifl.xml"];
    let inside = common.map(|name| input.join(name));
    let outside = common.map(|name| named.with_file_name(name));
    own.iter().chain(&inside).chain(&outside).find(|path| path.is_file()).cloned().ok_or_else(|| {
        let message = format!(
            "no policy was found; name one with --policy, such as the built-in `--policy android`, or write {} like this:\n{MINIMAL}",
            own[0].display()
        );
        Error::in_file(input.display().to_string(), message)
    })
}

/// The policy files for a program: those that were `named`, or else `android` for an app, or else all that lie beside the inputs:
/// to skip one could hide a leak.
pub fn files_for(named: &[PathBuf], program: &Program, inputs: &[PathBuf]) -> Result<Vec<PathBuf>, Error> {
    let mut files = named.to_vec();
    let mut missing = None;
    if files.is_empty() && program.is_app() {
        files.push(ANDROID.into());
    } else if files.is_empty() {
        let mut seen = HashSet::new();
        for found in inputs.iter().map(|input| beside(input)) {
            match found {
                Ok(file) if seen.insert(file.canonicalize().unwrap_or_else(|_| file.clone())) => {
                    files.push(file)
                }
                Ok(_) => {}
                Err(error) => missing = missing.or(Some(error)),
            }
        }
    }
    missing.filter(|_| files.is_empty()).map_or(Ok(files), Err)
}
