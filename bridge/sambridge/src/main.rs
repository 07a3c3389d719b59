//! The `sambridge` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    let this = std::env::current_exe().unwrap_or_else(|_| "sambridge".into());
    let launcher = sambridge::Launcher::new().sambridge_command([this]);
    sambridge::cli::Program::new(launcher).run(std::env::args_os()).into()
}
