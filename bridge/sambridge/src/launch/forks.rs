//! Python hosts as forks of an interpreter that has their libraries loaded, for one run after another.
//!
//! A request is the host's process group, with three descriptors: its input, its output, and a pipe on
//! which the server says that it has begun, and then how it has ended. The other side is `_forks.py`.

use std::collections::HashMap;
use std::io::{self, IoSlice, PipeReader, Read};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};

use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags, sendmsg};

/// By host and command. A server that has gone leaves none, and such a host is then started anew.
#[derive(Clone, Default)]
pub(crate) struct ForkServers(Arc<Mutex<HashMap<String, Option<UnixStream>>>>);

pub(super) struct Forked(PipeReader);

impl ForkServers {
    /// In place of spawning `command`, if that can be done.
    pub(super) fn fork(
        &self,
        host: &str,
        command: &Command,
        streams: [BorrowedFd<'_>; 2],
        group: u32,
    ) -> Option<Forked> {
        let mut servers = crate::lock(&self.0);
        let server =
            servers.entry(format!("{host} {command:?}")).or_insert_with(|| start(command).ok());
        let forked = request(server.as_ref()?, streams, group).ok();
        server.take_if(|_| forked.is_none());
        forked
    }
}

/// It ends when its socket does.
fn start(host: &Command) -> io::Result<UnixStream> {
    let (ours, theirs) = UnixStream::pair()?;
    let mut command = Command::new(host.get_program());
    command.args(host.get_args()).arg("--forks");
    command.envs(host.get_envs().filter_map(|(name, value)| Some((name, value?))));
    command.current_dir(host.get_current_dir().unwrap_or(".".as_ref()));
    command.stdin(OwnedFd::from(theirs)).stdout(Stdio::null()).stderr(Stdio::null());
    let mut child = command.spawn()?;
    std::thread::Builder::new().spawn(move || child.wait())?;
    Ok(ours)
}

fn request(
    server: &UnixStream,
    [input, output]: [BorrowedFd<'_>; 2],
    group: u32,
) -> io::Result<Forked> {
    let (mut news, writer) = io::pipe()?;
    {
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(3))];
        let (files, mut control) =
            ([input, output, writer.as_fd()], SendAncillaryBuffer::new(&mut space));
        control.push(SendAncillaryMessage::ScmRights(&files));
        sendmsg(server, &[IoSlice::new(&group.to_le_bytes())], &mut control, SendFlags::NOSIGNAL)?;
    }
    drop(writer);
    news.read_exact(&mut [0]).map(|()| Forked(news))
}

impl Forked {
    pub fn wait(mut self) -> io::Result<ExitStatus> {
        let mut status = [0; 4];
        self.0.read_exact(&mut status).map(|()| ExitStatus::from_raw(i32::from_le_bytes(status)))
    }
}
