//! The command line and the environment with which a host is started.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::handshake::LAUNCHED;

/// Enters the folder `$1`, and runs the other arguments. It is one command, so that the prefix can
/// go on after the machine's name.
///
/// Unlike `srun` and `mpirun`, sshd ends nothing when its caller has gone, so the script passes the
/// input on, and after its end kills whatever is left of the session. It also stays to turn a
/// signal into an exit status, where ssh would say only 255.
const OVER_SSH: &str = "cd \"$1\"; shift; exec 3<&0; \
    { { cat <&3; exec >/dev/null; for _ in 1 2 3 4 5; do kill -0 $$ && sleep 1; done; \
    kill -s KILL 0; } 2>/dev/null & } | \"$@\" 3<&-; exit $?";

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
        let script = ["sh".into(), "-c".into(), OVER_SSH.into(), "sh".into(), folder.into()];
        command.args(script.iter().chain(&words).map(|word| quoted(word)));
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
