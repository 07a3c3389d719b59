//! The files that a run writes, kept apart from each other and from those that it reads.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::args::RunArgs;
use crate::{Error, Result, Scenario};

pub(super) fn is_stdout(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

/// Refuses a file to write that is also another of the run's files.
pub(super) fn check(args: &RunArgs, scenario: &Scenario) -> Result<()> {
    let mut taken = vec![("the scenario", args.scenario.file.path.clone())];
    taken.extend(args.inputs.clone().map(|path| ("the inputs", path)));
    taken.extend(scenario.series_files().map(|path| ("the series", path)));
    let written = [
        ("the trace", "--trace", "trace.jsonl", &args.trace),
        ("the report", "--report", "report.html", &args.report),
        ("the recording", "--record", "inputs.jsonl", &args.record),
    ];
    for (what, flag, example, path) in written {
        let Some(path) = path else { continue };
        let why = match taken.iter().find(|(_, other)| same_file(path, other)) {
            _ if is_stdout(path) && flag == "--trace" => continue,
            _ if is_stdout(path) => format!("{what} cannot go to standard output"),
            Some((other, _)) => format!("{what} would overwrite {other} `{}`", path.display()),
            None => {
                taken.push((what, path.clone()));
                continue;
            }
        };
        return Err(Error::invalid(why)
            .with_help(format!("give `{flag}` another file, such as `{example}`")));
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

fn same_file(a: &Path, b: &Path) -> bool {
    match (a.metadata(), b.metadata()) {
        // Not so for a device such as /dev/null.
        (Ok(a), Ok(b)) => a.is_file() && (a.dev(), a.ino()) == (b.dev(), b.ino()),
        _ => std::path::absolute(a).is_ok_and(|a| std::path::absolute(b).is_ok_and(|b| a == b)),
    }
}
