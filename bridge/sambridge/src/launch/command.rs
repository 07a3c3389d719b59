//! The command line and the environment with which a host is started.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::handshake::LAUNCHED;

/// The command that runs `words` in `folder`, behind `prefix` if there is one.
pub(super) fn assemble(
    prefix: &[OsString],
    words: Vec<OsString>,
    folder: &Path,
    depth: usize,
) -> Command {
    // Without the second, what a Python model printed last would be lost in a crash.
    let variables = [(LAUNCHED, depth.to_string()), ("PYTHONUNBUFFERED", "1".into())];
    let Some((launcher, options)) = prefix.split_first() else {
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).envs(variables).current_dir(folder);
        return command;
    };
    let mut command = Command::new(locate(folder, launcher.as_ref()));
    command.args(options).current_dir(folder);
    // Not every launcher passes the environment on, but each passes on a command.
    let settings = variables.map(|(name, value)| OsString::from(format!("{name}={value}")));
    let words = [&["env".into()], &settings[..], &words].concat();
    if prefix.iter().any(|word| Path::new(word).file_name() == Some("ssh".as_ref())) {
        // ssh joins its arguments into one line for a shell, which starts in the home folder.
        let folder = std::path::absolute(folder).unwrap_or_else(|_| folder.into());
        command.arg("cd").arg(quoted(folder.as_os_str())).args([";", "exec"]);
        command.args(words.iter().map(|word| quoted(word)));
    } else {
        command.args(words);
    }
    command
}

/// A bare name is left for the `PATH`. Anything else counts from `folder`.
pub(super) fn locate(folder: &Path, program: &Path) -> PathBuf {
    if program.parent() == Some(Path::new("")) {
        return program.into();
    }
    std::path::absolute(folder.join(program)).unwrap_or_else(|_| program.into())
}

fn quoted(word: &OsStr) -> OsString {
    let parts: Vec<_> = word.as_bytes().split(|&byte| byte == b'\'').collect();
    OsString::from_vec([b"'", &parts.join(&b"'\\''"[..])[..], b"'"].concat())
}
