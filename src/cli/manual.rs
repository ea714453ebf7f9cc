//! `completions` and `man`: the command line, as shells and the manual want it.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use super::arguments::Arguments;
use super::output::Output;
use super::{Failure, Status};

pub(super) fn completions(shell: Shell) -> Result<Status, Failure> {
    // The generator panics if it cannot write, so it is kept from a pipe that may close.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "dexcert", &mut script);
    Output::STANDARD.write(|out, _| out.write_all(&script)).map(|()| Status::Success)
}

/// One page, with a section for each command.
pub(super) fn man() -> Result<Status, Failure> {
    let mut root = Arguments::command().disable_help_subcommand(true);
    root.build();
    let write = |out: &mut dyn Write, _| {
        let page = Man::new(root.clone());
        page.render_title(out)?;
        page.render_name_section(out)?;
        page.render_synopsis_section(out)?;
        page.render_options_section(out)?;
        epilogue(out, &root)?;
        for command in root.get_subcommands() {
            let (page, mut text) = (Man::new(command.clone()), Vec::new());
            page.render_synopsis_section(&mut text)?;
            page.render_description_section(&mut text)?;
            page.render_options_section(&mut text)?;
            writeln!(out, ".SH \"DEXCERT {}\"", command.get_name().to_uppercase())?;
            for line in String::from_utf8_lossy(&text).lines() {
                writeln!(out, "{}", if line.starts_with(".SH") { ".sp" } else { line })?;
            }
            epilogue(out, command)?;
        }
        Ok(())
    };
    Output::STANDARD.write(write).map(|()| Status::Success)
}

/// The examples and exit codes, with their lines as they are.
fn epilogue(out: &mut dyn Write, command: &clap::Command) -> io::Result<()> {
    let Some(text) = command.get_after_help() else { return Ok(()) };
    let text = text.to_string().replace('\\', "\\e").replace('-', "\\-").replace('\'', "\\(aq");
    writeln!(out, ".PP\n.nf\n{text}\n.fi")
}
