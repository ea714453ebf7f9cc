//! Google Play's Data safety form, as a policy: what it does not declare may not leave the device.

use std::collections::BTreeMap;

use super::allowances::Allowance;
use super::document::Source;
use super::{Error, Lattice, Origin};

/// The start of the first cell of an export.
const HEADER: &str = "Question ID";
pub const COLUMNS: [&str; 5] = [
    "Question ID (machine readable)",
    "Response ID (machine readable)",
    "Response value",
    "Answer requirement",
    "Human-friendly question label",
];
pub const COLLECTS: &str = "PSL_DATA_COLLECTION_COLLECTS_PERSONAL_DATA";
const USAGE: &str = ":PSL_DATA_USAGE_COLLECTION_AND_SHARING";
pub const COLLECTED: &str = "PSL_DATA_USAGE_ONLY_COLLECTED";
pub const SHARED: &str = "PSL_DATA_USAGE_ONLY_SHARED";

/// The kinds of sink at which data leaves the device, and those at which another app gets it.
pub const COLLECTING: [&str; 2] = ["network", "sms"];
pub const SHARING: [&str; 2] = ["other-apps", "process"];
/// What the platform is given may leave the device, as it does through a geocoder, or may not.
pub const UNCLEAR: &str = "platform";
/// Where data goes from these kinds is not seen.
pub const OPAQUE: [&str; 2] = [UNCLEAR, "process"];
/// The form does not ask about these.
const LOCAL: [&str; 2] = ["log", "files"];

/// A data type of the form: its question after `PSL_DATA_TYPES_`, and its response after `PSL_`.
pub type DataType = (&'static str, &'static str);

const PHOTOS: DataType = ("PHOTOS_AND_VIDEOS", "PHOTOS");
const VIDEOS: DataType = ("PHOTOS_AND_VIDEOS", "VIDEOS");
const FILES: DataType = ("FILES_AND_DOCS", "FILES_AND_DOCS");
const CONTENT: DataType = ("APP_ACTIVITY", "USER_GENERATED_CONTENT");
const CONTACTS: DataType = ("CONTACTS", "CONTACTS");

/// The data types that each category may be, the likeliest first. Declaring any declares the category.
pub const DATA_TYPES: [(&str, &[DataType]); 15] = [
    ("location", &[("LOCATION", "PRECISE_LOCATION"), ("LOCATION", "APPROX_LOCATION")]),
    ("identifiers", &[("IDENTIFIERS", "DEVICE_ID"), ("PERSONAL", "PHONE")]),
    ("contacts", &[CONTACTS]),
    ("messages", &[("EMAIL_AND_TEXT", "SMS_CALL_LOG"), ("EMAIL_AND_TEXT", "OTHER_MESSAGES")]),
    ("call-log", &[CONTACTS]),
    ("calendar", &[("CALENDAR", "CALENDAR")]),
    ("accounts", &[("PERSONAL", "USER_ACCOUNT"), ("PERSONAL", "EMAIL")]),
    ("clipboard", &[CONTENT]),
    ("camera-microphone", &[PHOTOS, VIDEOS, ("AUDIO", "AUDIO")]),
    ("passwords", &[("PERSONAL", "OTHER_PERSONAL"), ("PERSONAL", "USER_ACCOUNT")]),
    ("app-results", &[FILES, PHOTOS, VIDEOS]),
    ("health", &[("HEALTH_AND_FITNESS", "HEALTH"), ("HEALTH_AND_FITNESS", "FITNESS")]),
    ("media", &[PHOTOS, VIDEOS, ("AUDIO", "MUSIC"), FILES]),
    ("installed-apps", &[("APP_ACTIVITY", "APPS_ON_DEVICE")]),
    ("typed-text", &[CONTENT]),
];

/// How spreadsheets in several languages spell the two values.
const TRUE: [&str; 9] = ["true", "1", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "истина"];
const FALSE: [&str; 8] = ["false", "0", "falsch", "faux", "falso", "onwaar", "ложь", "-"];

/// The question of whether a data type is collected or shared.
pub fn usage_question(response: &str) -> String {
    format!("PSL_DATA_USAGE_RESPONSES:PSL_{response}{USAGE}")
}

fn is_column(cell: &str, name: &str) -> bool {
    cell.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name))
}

/// Whether the line is the header or a row.
fn is_row(line: &str) -> bool {
    let mut cells =
        line.split([',', ';', '\t']).map(|cell| cell.trim_start_matches(['"', ' ', '\u{feff}', '\u{fffd}']));
    cells.any(|cell| is_column(cell, HEADER) || cell.starts_with("PSL_"))
}

/// Whether a file of any name is a form.
pub(super) fn detect(text: &str) -> bool {
    let mut lines = text.lines().filter(|line| !line.trim().is_empty() && !line.contains("sep="));
    lines.next().is_some_and(|line| is_row(line) && !line.starts_with('#'))
}

/// The rows that say yes or no, by their question and their response, each with its line.
type Answers = BTreeMap<(String, String), (bool, u32)>;

fn answers(source: &Source) -> Result<Answers, Error> {
    // A title or a `sep=` line may come first.
    let Some(skipped) = source.text.lines().position(is_row) else {
        let message = format!("this is not a Data safety form, which has a column `{}`", COLUMNS[0]);
        return Err(Error::in_file(source.name, message));
    };
    let text =
        source.text.splitn(skipped + 1, '\n').last().unwrap_or_default().trim_start_matches('\u{fffd}');
    let delimiter = text.bytes().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    let (mut answers, mut columns) = (Answers::new(), [0, 1, 2]);
    for row in builder.from_reader(text.as_bytes()).records() {
        let row =
            row.map_err(|error| Error::in_file(source.name, format!("cannot read the form: {error}")))?;
        let line = row.position().map_or(1, |position| position.line() as u32) + skipped as u32;
        let fault = |message: String| Error::at(&Origin::new(source.name, line), message);
        if row.iter().any(|cell| is_column(cell, HEADER)) {
            for (column, name) in columns.iter_mut().zip([HEADER, "Response ID", "Response value"]) {
                let position = row.iter().position(|cell| is_column(cell, name));
                *column = position.ok_or_else(|| fault(format!("the form has no column `{name}`")))?;
            }
        }
        // A quote that is not closed takes in the rows after it.
        if row.iter().any(|cell| cell.contains("\nPSL_")) {
            return Err(fault("a quote in this row is not closed".to_owned()));
        }
        let [question, response, value] = columns.map(|column| row.get(column).unwrap_or_default());
        let is_read =
            question == COLLECTS || question.starts_with("PSL_DATA_TYPES_") || question.ends_with(USAGE);
        let is_true = match &*value.to_lowercase() {
            word if word.is_empty() || !is_read => continue,
            word if TRUE.contains(&word) || FALSE.contains(&word) => TRUE.contains(&word),
            _ => {
                return Err(fault(format!(
                    "the value `{}` is neither true, false nor empty",
                    value.escape_debug()
                )));
            }
        };
        let earlier = answers.insert((question.to_owned(), response.to_owned()), (is_true, line));
        if let Some((_, other)) = earlier.filter(|&(was_true, _)| was_true != is_true) {
            return Err(fault(format!("line {other} gives this question the other answer")));
        }
    }
    Ok(answers)
}

/// What a form allows. The lattice must have the built-in categories.
pub(super) fn allowances(
    source: &Source,
    lattice: &Lattice,
    warnings: &mut Vec<String>,
) -> Result<Vec<Allowance>, Error> {
    let mut answers = answers(source)?;
    // The store then says that nothing is collected, whatever the other rows have.
    if let Some(&(false, line)) = answers.get(&(COLLECTS.to_owned(), String::new())) {
        if answers.values().any(|&(is_true, _)| is_true) {
            let origin = Origin::new(source.name, line);
            warnings.push(format!(
                "{origin}: the form says that nothing is collected, so its data types do not count"
            ));
        }
        answers.clear();
    }
    let line_of = |question: String, response: &str| {
        answers.get(&(question, response.to_owned())).filter(|answer| answer.0).map(|answer| answer.1)
    };
    let mut allowances = Vec::new();
    for (category, types) in DATA_TYPES {
        let mut allow = |kinds: &[&str], line, reason| {
            allowances.extend(lattice.find(category).map(|level| Allowance {
                level,
                kinds: kinds.iter().map(|&kind| kind.to_owned()).collect(),
                is_implicit: false,
                methods: Vec::new(),
                reason,
                origin: Origin::new(source.name, line),
            }));
        };
        allow(&LOCAL, 1, None);
        for (group, name) in types {
            let Some(line) = line_of(format!("PSL_DATA_TYPES_{group}"), &format!("PSL_{name}")) else {
                continue;
            };
            let [is_collected, is_shared] =
                [COLLECTED, SHARED].map(|usage| line_of(usage_question(name), usage).is_some());
            let sharing = SHARING.into_iter().filter(|_| is_shared || !is_collected);
            let kinds = Vec::from_iter(COLLECTING.into_iter().chain([UNCLEAR]).chain(sharing));
            allow(&kinds, line, Some(format!("the form declares PSL_{name}")));
        }
    }
    Ok(allowances)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::Policy;

    const FORM: &str = "Question ID (machine readable),Response ID (machine readable),Response value,Answer requirement,Label
PSL_DATA_TYPES_LOCATION,PSL_APPROX_LOCATION,true,MULTIPLE_CHOICE,\"Location,\napproximate\"
PSL_DATA_TYPES_CONTACTS,PSL_CONTACTS,,MULTIPLE_CHOICE,Contacts
";

    fn allowed(form: &str, kind: &str) -> Result<String, Error> {
        let policy = Policy::parse("form.csv", form)?;
        let (_, level) = *policy.sink_kinds().iter().find(|each| each.0 == kind).unwrap();
        Ok(policy.lattice.excess(level, policy.lattice.bottom()).join(" "))
    }

    #[test]
    fn only_a_declared_type_may_leave() {
        assert_eq!(allowed(FORM, "network").unwrap(), "location");
        assert_eq!(allowed(FORM, "log").unwrap().split(' ').count(), DATA_TYPES.len());
        let only_collected = format!("{FORM}{},{COLLECTED},true\n", usage_question("APPROX_LOCATION"));
        assert_eq!(
            [FORM, &only_collected].map(|form| allowed(form, "other-apps").unwrap()),
            ["location", ""]
        );
        assert_eq!(allowed(&format!("{FORM}{COLLECTS},,false\n"), "network").unwrap(), "");
    }

    #[test]
    fn each_category_has_a_type_and_each_kind_a_meaning() {
        let policy = Policy::parse("form.csv", FORM).unwrap();
        assert_eq!(policy.lattice.categories().len(), DATA_TYPES.len() + 1, "all but `secret`");
        assert_eq!(policy.sink_kinds().len(), COLLECTING.len() + SHARING.len() + LOCAL.len() + 1);
    }

    #[test]
    fn a_spreadsheet_changes_nothing() {
        let semicolons = FORM.replace(',', ";").replace("true", "WAHR");
        let reordered = "Our form\n\nresponse value,QUESTION ID,Response ID\n1,PSL_DATA_TYPES_LOCATION,PSL_APPROX_LOCATION";
        assert_eq!(allowed(reordered, "network").unwrap(), "location");
        for variant in
            [format!("\u{feff}sep=;\n{semicolons}"), FORM.replace(',', "\t").replace("true", "TRUE")]
        {
            assert_eq!(allowed(&variant, "network").unwrap(), "location");
        }
    }

    #[test]
    fn a_damaged_form_is_an_error() {
        for (form, message) in [
            (FORM.replace("true", "maybe"), "form.csv:2: the value `maybe`"),
            (FORM.replace("approximate\"", "approximate"), "is not closed"),
            (format!("{FORM}PSL_DATA_TYPES_LOCATION,PSL_APPROX_LOCATION,false\n"), "line 2 gives"),
            ("name,age\n".to_owned(), "not a Data safety form"),
        ] {
            let error = allowed(&form, "network").unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
        }
    }
}
