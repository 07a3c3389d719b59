//! `sambridge serve`.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::path::Path;

use super::args::HostArgs;
use super::{Program, is_scenario};
use crate::{Catalogue, Error, ErrorKind, Launcher, Result, Scenario};

pub(super) fn serve(
    program: Program,
    file: Option<&Path>,
    args: &HostArgs,
    words: &[OsString],
) -> Result<()> {
    let python = file.filter(|file| !is_scenario(file));
    if let Some(target) = python.filter(|_| program.python.is_none()) {
        return Err(become_python(&program.launcher, target, words));
    }
    let out = take_stdout().map_err(|error| {
        Error::new(ErrorKind::Io, format!("standard output is unusable: {error}"))
    })?;
    let catalogue = match (python.zip(program.python), file) {
        (Some((target, load)), _) => load(target.as_os_str())?,
        (None, Some(file)) => {
            Catalogue::new().with(Scenario::load(file)?.to_model_type(program.launcher)?)
        }
        (None, None) => Catalogue::new(),
    };
    args.host(catalogue)?.serve_announcing(out)
}

/// Hands the same command line to the Python package. It returns only if that fails.
fn become_python(launcher: &Launcher, target: &Path, words: &[OsString]) -> Error {
    let python = launcher.python_command(None, target.as_os_str());
    let error =
        std::process::Command::new(&python[0]).args(["-m", "sambridge"]).args(&words[1..]).exec();
    Error::new(ErrorKind::Io, format!("`{}` cannot be started: {error}", python[0].display()))
        .with_help("a Python file is served by a Python that has the sambridge package")
}

/// Keeps standard output for the address, and sends what models print to standard error.
fn take_stdout() -> io::Result<File> {
    let own = io::stdout().as_fd().try_clone_to_owned()?;
    rustix::stdio::dup2_stdout(io::stderr())?;
    Ok(own.into())
}
