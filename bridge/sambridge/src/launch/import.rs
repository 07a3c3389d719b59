//! FMUs and SSP systems as scenarios, which the Python package writes.

use std::path::Path;
use std::process::{Command, Stdio};

use super::Launcher;
use crate::read::scenario::is_imported;
use crate::{Error, ErrorKind, Result, Scenario};

impl Launcher {
    /// Reads a scenario, or makes one of an FMU or an SSP system, with `dt` as its step.
    #[doc(hidden)]
    pub fn load(&self, file: &Path, dt: Option<f64>) -> Result<Scenario> {
        if dt.is_none() && !is_imported(file) {
            return Scenario::load(file);
        }
        // A mistake in it is at a line of what `convert` writes.
        let name = file.with_added_extension("toml");
        Scenario::parse(&self.convert(file, dt, &name)?, &name)
    }

    /// The text of that scenario, for the file `target`.
    pub(crate) fn convert(&self, file: &Path, dt: Option<f64>, target: &Path) -> Result<String> {
        if !is_imported(file) {
            let error = Error::invalid(format!("`{}` is no FMU and no SSP system", file.display()));
            return Err(error.with_help("`convert` and `--dt` take a .fmu, .ssp or .ssd file"));
        }
        let mut command = Command::new(&self.interpreter);
        // Without the working folder on the module path.
        command
            .args(["-c", "import sys; del sys.path[0]; import sambridge._convert as c; c.main()"]);
        command.args([file, target]).args(dt.map(|dt| dt.to_string())).stdin(Stdio::null());
        let help = "it needs a Python with the package `sambridge[fmi]`";
        let done = command.output().map_err(|error| {
            let message = format!("`{}` cannot be started: {error}", self.interpreter.display());
            Error::new(ErrorKind::Io, message).with_help(help)
        })?;
        let [text, said] =
            [done.stdout, done.stderr].map(|it| String::from_utf8_lossy(&it).into_owned());
        if done.status.success() {
            // The host will say that again.
            let lines = said.lines().filter(|line| !line.contains("is not quite valid"));
            lines.for_each(|line| self.tell("fmi", line));
            return Ok(text);
        }
        let help = if said.contains("ModuleNotFoundError") { help } else { text.trim() };
        let cause = Vec::from_iter(said.lines().filter(|line| !line.starts_with("warning: ")));
        Err(Error::invalid(cause.join("\n").trim()).with_help(help))
    }
}
