//! What a launcher has started on this machine.
//!
//! `mpirun` puts its ranks and its `ssh` into process groups of their own, where the end of the
//! host's group does not reach them.

use std::os::fd::OwnedFd;

use rustix::process::{Pid, PidfdFlags, Signal, getpgid, pidfd_open, pidfd_send_signal};

/// Processes that are killed when this is dropped. They are held by descriptor, since their numbers
/// may have gone to others by then.
pub(super) struct Descendants(Vec<OwnedFd>);

impl Descendants {
    /// Those that `launcher` has now, if it is still the member of `group` that it was.
    pub fn of(launcher: Pid, group: Pid) -> Self {
        let mut found = Vec::new();
        let mut open =
            if getpgid(Some(launcher)) == Ok(group) { children(launcher) } else { Vec::new() };
        while let Some(process) = open.pop() {
            found.extend(pidfd_open(process, PidfdFlags::empty()));
            open.extend(children(process));
        }
        Self(found)
    }
}

impl Drop for Descendants {
    fn drop(&mut self) {
        for process in &self.0 {
            let _ = pidfd_send_signal(process, Signal::KILL);
        }
    }
}

fn children(parent: Pid) -> Vec<Pid> {
    let threads = std::fs::read_dir(format!("/proc/{}/task", parent.as_raw_nonzero()));
    let lists =
        threads.into_iter().flatten().flatten().map(|thread| thread.path().join("children"));
    // Each number is followed by a space.
    let numbers: String = lists.flat_map(std::fs::read_to_string).collect();
    numbers.split_whitespace().filter_map(|number| Pid::from_raw(number.parse().ok()?)).collect()
}
