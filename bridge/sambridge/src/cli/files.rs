//! The files that the command's flags name.

use std::path::{Path, PathBuf};

use super::args::RunArgs;
use crate::write::unwritable;
use crate::{Error, Files, Result, Scenario};

pub(super) fn is_stdout(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

/// Refuses a file to write that is also another of the run's files.
pub(super) fn check(args: &RunArgs, scenario: &Scenario) -> Result<()> {
    let mut files = Files::read_by(Some(scenario), args.inputs.as_deref());
    // A run may renew the profile that it is balanced by.
    if let Some(path) = args.scenario.balance.as_ref().filter(|_| args.profile.is_none()) {
        files.add("the profile", path)?;
    }
    let written = [
        ("the trace", "--trace", "trace.jsonl", &args.trace),
        ("the table", "--table", "table.csv", &args.table),
        ("the results", "--results", "results.json", &args.results),
        ("the report", "--report", "report.html", &args.report),
        ("the profile", "--profile", "profile.json", &args.profile),
        ("the recording", "--record", "inputs.jsonl", &args.record),
    ];
    for (what, flag, example, path) in written {
        let Some(path) = path else { continue };
        let added = match is_stdout(path) {
            true if flag == "--trace" => continue,
            true => Err(Error::invalid(format!("{what} cannot go to standard output"))),
            false => files.add(what, path),
        };
        let help = format!("give `{flag}` another file, such as `{example}`");
        added.map_err(|error| error.with_help(help))?;
    }
    Ok(())
}

/// A name in the working folder that is still free, since live inputs cannot be made again.
pub(super) fn new_recording(scenario: &Path) -> PathBuf {
    let stem = scenario.file_stem().unwrap_or_default().to_string_lossy();
    let mut names = (1..).map(|number| PathBuf::from(format!("{stem}.inputs-{number}.jsonl")));
    names
        .find(|name| name.symlink_metadata().is_err())
        .expect("a folder has a finite number of files")
}

/// Returns what `sambridge convert` prints. It overwrites nothing, since that may have been edited.
pub(super) fn convert(
    launcher: &crate::Launcher,
    file: &Path,
    dt: Option<f64>,
    out: Option<&Path>,
) -> Result<String> {
    let text = launcher.convert(file, dt, out.unwrap_or(Path::new("scenario.toml")))?;
    let Some(out) = out else { return Ok(text) };
    let written = std::fs::File::create_new(out)
        .and_then(|mut new| std::io::Write::write_all(&mut new, text.as_bytes()));
    written.map_err(|error| unwritable(out, &error))?;
    Ok(format!("scenario written to {}\n", out.display()))
}
