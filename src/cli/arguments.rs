//! The command line. The doc comments here are its help.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{NonEmptyStringValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use clap_complete::Shell;

use super::batch::Batch;
use super::init::Init;
use crate::report::{Channel, FailOn};

macro_rules! exit_codes {
    () => {
        "\n\nExit codes: 0 certified, 1 rejected, 2 bad usage, input or policy, 3 inconclusive."
    };
}

const OVERALL: &str = concat!(
    "Examples:
  dexcert check app.apk
  dexcert check classes.dex --policy policy.toml
  dexcert help check",
    exit_codes!()
);

const CHECK: &str = concat!(
    "Examples:
  dexcert check app.apk
  dexcert check app.apk --format html --source-root . -o report.html
  dexcert check app.apk --certificate app.cert
  dexcert check app.apk --write-baseline known.json
  dexcert check app.apk --baseline known.json --fail-on traced
  dexcert check classes.dex --policy policy.toml --entry com.example.Tracker.start",
    exit_codes!()
);

const INFER: &str = "Examples:
  dexcert infer classes.dex
  dexcert infer classes.dex --method com.example.Tracker.start --format dot -o start.dot";

const BATCH: &str = "Examples:
  dexcert batch apps
  dexcert batch --timeout 600 --max-memory 4G --format json -o reports.jsonl --resume < apps.txt

Exits with the worst code of its inputs, in the order 2, 1, 3, 0.";

#[derive(Debug, Parser)]
#[command(version, about, after_help = OVERALL)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Use N threads; the output never depends on it [default: one a core]
    #[arg(short, long, global = true, display_order = 100, value_name = "N")]
    #[arg(value_parser = value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
    /// Trace each stage, with its time, to standard error
    #[arg(short, long, global = true, display_order = 100)]
    pub verbose: bool,
}

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Analyse the inputs as one program, and give a verdict
    #[command(after_help = CHECK)]
    Check {
        #[command(flatten)]
        program: Inputs,
        #[command(flatten)]
        common: Common,
        /// The form of the report
        #[arg(long, value_name = "F", default_value = "text")]
        format: CheckFormat,
        #[command(flatten)]
        findings: Findings,
    },
    /// Show inferred signatures or, for one method, se, RT, regions and junctions
    #[command(after_help = INFER)]
    Infer {
        #[command(flatten)]
        program: Inputs,
        /// List this method: com.a.B.f, or as in smali, 'Lcom/a/B;->f(II)I'
        #[arg(long, value_name = "M", required_if_eq("format", "dot"))]
        method: Option<String>,
        #[command(flatten)]
        common: Common,
        /// The form of the output; dot needs --method
        #[arg(long, value_name = "F", default_value = "text")]
        format: InferFormat,
    },
    /// Check a certificate, without inferring anything
    Verify(super::verify::Verify),
    /// Interpret a method, and print its result
    #[command(override_usage = super::run::USAGE, after_help = super::run::HELP)]
    Run(super::run::RunArguments),
    /// Check each file or sub-folder of a folder, or each path of a list, as a program of its own
    #[command(after_help = BATCH)]
    Batch(Batch),
    /// Write a first policy, from the sources and sinks that the inputs use
    #[command(
        after_help = "Examples:\n  dexcert init app.apk -o dexcert.toml\n  dexcert init app.apk --policy old.toml --accept -o new.toml"
    )]
    Init(Init),
    /// Show a typing rule, why it exists, and a small example
    #[command(after_help = "Examples:\n  dexcert explain\n  dexcert explain sink")]
    Explain {
        /// The rule, as a report names it; without one, all are listed
        rule: Option<String>,
    },
    /// Compile JVM bytecode, and its typing, to DEX
    Translate(super::translate::Translate),
    /// Print a script that completes commands and options in a shell
    #[command(
        after_help = "Example:\n  dexcert completions bash > ~/.local/share/bash-completion/completions/dexcert"
    )]
    Completions {
        /// The shell
        shell: Shell,
    },
    /// Print the man page
    #[command(after_help = "Example:\n  dexcert man > dexcert.1 && man ./dexcert.1")]
    Man,
}

#[derive(Debug, Args)]
pub(super) struct Inputs {
    /// An app (.apk, .apks, .xapk, .apkm, .aab, apktool folder), a .dex, .smali, .class, .jar or .aar file, or a folder of them
    #[arg(value_name = "INPUT", required = true)]
    pub paths: Vec<PathBuf>,
    /// R8's or ProGuard's mapping, for the original names [default: the one inside an .aab]
    #[arg(long, value_name = "FILE")]
    pub mapping: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub(super) struct Common {
    /// A policy file, a Data safety form, or `android`; repeatable [default: `android` for an app, else the one beside the input]
    #[arg(long = "policy", value_name = "P")]
    pub policies: Vec<PathBuf>,
    /// An entry point, as com.a.B.f or as in smali, or `all`; repeatable [default: an app's components, else all]
    #[arg(long = "entry", value_name = "M")]
    pub entries: Vec<String>,
    /// The rules that type class files
    #[arg(long, value_name = "S", default_value = "dex")]
    pub system: crate::TypeSystem,
    /// Write to FILE, whole or not at all, instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub(super) struct Findings {
    /// Show every finding, gap and assumption
    #[arg(long)]
    pub all: bool,
    /// Show only this finding, step by step; the start of its fingerprint is enough; repeatable
    #[arg(long, value_name = "FINGERPRINT", conflicts_with = "all", value_parser = NonEmptyStringValueParser::new())]
    pub explain: Vec<String>,
    /// Look for two runs that prove each violation; finding none changes no verdict
    #[arg(long)]
    pub witness: bool,
    /// Where the search for witnesses starts [default: 0]
    #[arg(long, value_name = "N", requires = "witness")]
    pub seed: Option<u64>,
    /// For sarif and html: look for source files anywhere under DIR, and give their paths from there
    #[arg(long, value_name = "DIR")]
    pub source_root: Option<PathBuf>,
    #[command(flatten)]
    pub gating: Gating,
    /// Accept every finding, and write them to FILE
    #[arg(long, value_name = "FILE", conflicts_with = "baseline")]
    pub write_baseline: Option<PathBuf>,
    /// If the program is certified, write a certificate to FILE (as JSON if it ends in .json); if not, remove an earlier one
    #[arg(long, value_name = "FILE", conflicts_with_all = ["fail_on", "baseline", "write_baseline"])]
    pub certificate: Option<PathBuf>,
    /// Stop after this long, with the verdict `inconclusive` and exit code 3
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
}

#[derive(Debug, Args)]
pub(super) struct Gating {
    /// Let only traced flows fail the build, or only those on this channel or on one before it
    #[arg(long, value_name = "CHANNEL", value_parser = fail_on())]
    pub fail_on: Option<FailOn>,
    /// Let only findings that FILE does not accept fail the build
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    /// Exit with 2 if an entry of your own policy matches nothing, or if your policy forbids nothing
    #[arg(long)]
    pub strict: bool,
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time =
        text.trim_end_matches('s').parse().ok().and_then(|number| Duration::try_from_secs_f64(number).ok());
    time.filter(|time| !time.is_zero()).ok_or("it must be a number of seconds above zero")
}

fn fail_on() -> impl TypedValueParser<Value = FailOn> {
    const CHANNELS: [Channel; 3] = [Channel::Data, Channel::Branch, Channel::Exception];
    let named = |name: String| {
        CHANNELS.into_iter().find(|channel| channel.name() == name).map_or(FailOn::Traced, FailOn::Channel)
    };
    PossibleValuesParser::new(["traced"].into_iter().chain(CHANNELS.map(Channel::name))).map(named)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    Text,
    Json,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum CheckFormat {
    Text,
    Json,
    Sarif,
    Html,
    DataSafety,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum InferFormat {
    Text,
    Json,
    Dot,
}
