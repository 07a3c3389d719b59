//! The command line and the environment with which a host is started.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::handshake::{END, LAUNCHED, LOGGED_IN};

/// These pass a command on word by word, and have options whose value may be `ssh`.
const WORD_BY_WORD: [&str; 6] = ["mpirun", "mpiexec", "orterun", "prterun", "prun", "srun"];

/// Enters the folder `$1`, and runs the other arguments. It is one command, so that the prefix can
/// go on after the machine's name.
///
/// Unlike `srun` and `mpirun`, sshd ends nothing when its caller has gone, so the script passes the
/// input on, and after its end kills whatever is left of the session. The line [`END`] ends the
/// host's input alone, which leaves the host all the time it needs. The script also stays to turn a
/// signal into an exit status, where ssh would say only 255.
fn ssh_script() -> String {
    format!(
        "echo {LOGGED_IN}; cd \"$1\" || exit; shift; exec 3<&0; \
        {{ {{ while read -r line <&3; do [ \"$line\" = {END} ] && break; echo \"$line\"; done; \
        exec >/dev/null; cat <&3; for _ in 1 2 3 4 5; do kill -0 $$ && sleep 1; done; \
        kill -s KILL 0; }} 2>/dev/null & }} | \"$@\" 3<&-; exit $?"
    )
}

/// Whether `prefix` runs `ssh`, be it behind a program such as `timeout`.
pub(super) fn runs_ssh(prefix: &[OsString], folder: &Path) -> bool {
    // The last word cannot be ssh, which needs a machine's name.
    let words = prefix.iter().rev().skip(1).rev().map(Path::new);
    words
        .filter(|word| !word.as_os_str().as_bytes().starts_with(b"-"))
        .take_while(|word| !WORD_BY_WORD.iter().any(|name| word.file_stem() == Some(name.as_ref())))
        .filter(|word| word.file_name() == Some("ssh".as_ref()))
        // A path may also be a folder, or the value of a variable.
        .any(|word| word == Path::new("ssh") || folder.join(word).is_file())
}

/// The command that runs `words` in `folder`, behind `prefix` if there is one.
pub(super) fn assemble(
    prefix: &[OsString],
    words: Vec<OsString>,
    folder: &Path,
    depth: usize,
) -> Command {
    let variables = [
        (LAUNCHED, depth.to_string()),
        // Or what a Python model printed last would be lost in a crash.
        ("PYTHONUNBUFFERED", "1".into()),
        // Or the order of its sets would differ from run to run.
        ("PYTHONHASHSEED", std::env::var("PYTHONHASHSEED").unwrap_or("0".into())),
    ];
    let Some((launcher, options)) = prefix.split_first() else {
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).envs(variables).current_dir(folder);
        return command;
    };
    let mut command = Command::new(locate(folder, launcher.as_ref()));
    command.args(options).current_dir(folder);
    // Not every launcher passes the environment on, but each passes on a command.
    let settings = variables.map(|(name, value)| OsString::from(format!("{name}={value}")));
    let words = [&["env".into()], &settings[..], &shielded(words)].concat();
    if runs_ssh(prefix, folder) {
        // ssh joins its arguments into one line for a shell, which starts in the home folder.
        let folder = std::path::absolute(folder).unwrap_or_else(|_| folder.into());
        let script = ["sh".into(), "-c".into(), ssh_script().into(), "sh".into(), folder.into()];
        command.args(script.iter().chain(&words).map(|word| quoted(word)));
    } else {
        command.args(words);
    }
    command
}

/// Hands a command to a shell if it would be misread on the way: `env` takes a program with `=` in
/// its path for a variable, and `mpirun` takes `:` for the start of another command.
fn shielded(words: Vec<OsString>) -> Vec<OsString> {
    if !words[0].as_bytes().contains(&b'=') && !words.iter().any(|word| word == ":") {
        return words;
    }
    let line: Vec<_> = ["exec".into()].into_iter().chain(words.iter().map(|w| quoted(w))).collect();
    vec!["sh".into(), "-c".into(), line.join(" ".as_ref())]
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
