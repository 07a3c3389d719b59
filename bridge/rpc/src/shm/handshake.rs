//! How a run gets its shared memory from a host.
//!
//! Anyone on the machine can reach an abstract socket. So each side checks that the other is the
//! same user, and the caller also shows a key that it can only have got from `ListTypes`.

use std::io::{self, IoSlice, IoSliceMut, Write};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::sync::Arc;
use std::time::Duration;

use rustix::net::{RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags};
use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags};
use sambridge_proto as pb;
use subtle::ConstantTimeEq;
use tokio::io::AsyncReadExt;

use super::Channel;
use super::region::Region;
use crate::Monitor;
use crate::client::Carrier;
use crate::host::{Session, Shared};
use crate::token::random;
use crate::wire::{self, Frame, Inbox, convert};

const VERSION: u32 = 1;
const KEY_BYTES: usize = 32;
const HANDSHAKE: Duration = Duration::from_secs(5);

/// Starts to accept callers on the current runtime, and returns how they find this host.
pub(crate) fn offer(shared: Arc<Shared>) -> io::Result<pb::SharedMemory> {
    let key = random::<KEY_BYTES>().map_err(io::Error::other)?;
    let unique = u128::from_le_bytes(random().map_err(io::Error::other)?);
    let socket = format!("sambridge-{unique:032x}").into_bytes();
    let listener = UnixListener::bind_addr(&SocketAddr::from_abstract_name(&socket)?)?;
    listener.set_nonblocking(true)?;
    let listener = tokio::net::UnixListener::from_std(listener)?;
    tokio::spawn(async move {
        loop {
            match listener.accept().await {
                Ok((caller, _)) => drop(tokio::spawn(admit(caller, key, shared.clone()))),
                // Out of file descriptors, most likely. The caller falls back to gRPC meanwhile.
                Err(_) => tokio::time::sleep(Monitor::TICK).await,
            }
        }
    });
    Ok(pb::SharedMemory { version: VERSION, socket, key: key.to_vec() })
}

async fn admit(
    mut caller: tokio::net::UnixStream,
    key: [u8; KEY_BYTES],
    shared: Arc<Shared>,
) -> io::Result<()> {
    check_user(&caller)?;
    let mut shown = [0; KEY_BYTES];
    tokio::time::timeout(HANDSHAKE, caller.read_exact(&mut shown)).await??;
    if !bool::from(shown.ct_eq(&key)) {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    let socket = caller.into_std()?;
    let memory = Region::create()?;
    let channel = Channel::new(Region::map(&memory)?, socket.try_clone()?, true, None);
    let (ended, end) = tokio::sync::oneshot::channel::<()>();
    let session = move |session: &mut Session| {
        serve(session, channel);
        drop(ended);
    };
    // The session ends with this task, and so with the server.
    let socket = Hangup(socket);
    shared.start_session(session).map_err(io::Error::other)?;
    send_memory(&socket.0, &memory)?;
    drop(memory);
    let _ = end.await;
    Ok(())
}

struct Hangup(UnixStream);

impl Drop for Hangup {
    fn drop(&mut self) {
        let _ = self.0.shutdown(std::net::Shutdown::Both);
    }
}

pub(super) fn serve(session: &mut Session, mut channel: Channel) {
    let mut inbox = Inbox::default();
    let error = loop {
        let served = channel
            .receive(&mut inbox, &mut || Ok(()))
            .and_then(|()| session.perform(inbox.reader(), &mut channel));
        if let Err(error) = served {
            break error;
        }
    };
    // There is no status to end with, so the reason goes as the outcome that the caller awaits.
    let (mut last, failure) = (Frame::default(), convert::failure_to(&error));
    last.nested(wire::ITEM, |outcome| outcome.generated(wire::outcome::FAILURE, &failure));
    let _ = Carrier::send(&mut channel, &last, &mut || Err(error.clone()));
}

/// Takes up a host's offer. It fails if the host is on another machine or is another user's.
pub(crate) fn connect(offer: &pb::SharedMemory) -> io::Result<Channel> {
    if offer.version != VERSION {
        return Err(io::ErrorKind::Unsupported.into());
    }
    let mut socket = UnixStream::connect_addr(&SocketAddr::from_abstract_name(&offer.socket)?)?;
    check_user(&socket)?;
    socket.set_read_timeout(Some(HANDSHAKE))?;
    socket.write_all(&offer.key)?;
    let region = Region::map(receive_memory(&socket)?)?;
    Ok(Channel::new(region, socket, false, Some(Monitor::TICK)))
}

fn check_user(socket: impl AsFd) -> io::Result<()> {
    if rustix::net::sockopt::socket_peercred(socket)?.uid != rustix::process::geteuid() {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    Ok(())
}

fn send_memory(socket: &UnixStream, memory: &OwnedFd) -> io::Result<()> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let files = [memory.as_fd()];
    let mut control = SendAncillaryBuffer::new(&mut space);
    control.push(SendAncillaryMessage::ScmRights(&files));
    rustix::net::sendmsg(socket, &[IoSlice::new(&[0])], &mut control, SendFlags::NOSIGNAL)?;
    Ok(())
}

fn receive_memory(socket: &UnixStream) -> io::Result<OwnedFd> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut control = RecvAncillaryBuffer::new(&mut space);
    rustix::io::retry_on_intr(|| {
        let mut byte = [0];
        let content = &mut [IoSliceMut::new(&mut byte)];
        rustix::net::recvmsg(socket, content, &mut control, RecvFlags::CMSG_CLOEXEC)
    })?;
    let memory = control.drain().find_map(|message| match message {
        RecvAncillaryMessage::ScmRights(mut files) => files.next(),
        _ => None,
    });
    memory.ok_or_else(|| io::ErrorKind::ConnectionRefused.into())
}
