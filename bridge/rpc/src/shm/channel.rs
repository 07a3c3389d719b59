//! One side's end of the shared memory: frames in and out, each after its length.

use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::task::Context;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::io::Errno;
use rustix::net::{RecvFlags, SendFlags};
use sambridge_core::{Error, ErrorKind, Result, limits};

use super::crowding;
use super::region::{RING_BYTES, Region, Side};
use crate::backoff::{Backoff, Core, OWED};
use crate::client::{Carrier, Tick};
use crate::wire::{Frame, Inbox, malformed};

/// A large frame is handed over in parts of this size, so that both sides copy at the same time.
const PART_BYTES: usize = 32 << 10;

pub(crate) struct Channel {
    region: Region,
    socket: Arc<UnixStream>,
    is_host: bool,
    /// How long to sleep between ticks, or for ever.
    nap: Option<Timespec>,
    backoff: Backoff,
    // Our own counts are kept here, since the peer could change their copies in the region.
    written: u64,
    read: u64,
    announced: (u64, u64),
    /// What is known to be free in our ring, and waiting in the peer's.
    free: usize,
    waiting: usize,
    /// What has been taken of the next frame, with its length.
    begun: Vec<u8>,
    is_closed: bool,
}

impl Channel {
    pub(super) fn new(
        region: Region,
        socket: UnixStream,
        is_host: bool,
        nap: Option<Duration>,
    ) -> Self {
        Self {
            region,
            socket: socket.into(),
            is_host,
            nap: nap.and_then(|nap| nap.try_into().ok()),
            backoff: Backoff::default(),
            written: 0,
            read: 0,
            announced: (0, 0),
            free: RING_BYTES,
            waiting: 0,
            begun: Vec::with_capacity(4),
            is_closed: false,
        }
    }

    #[inline]
    fn write_frame(&mut self, frame: &Frame, tick: Tick<'_>) -> Result<()> {
        self.write(&(frame.len() as u32).to_le_bytes(), tick)?;
        frame.pieces(|piece| self.write(piece, tick))
    }

    /// The length of the next frame, which stays in `begun`.
    #[inline]
    fn read_length(&mut self, tick: Tick<'_>) -> Result<usize> {
        let mut begun = std::mem::take(&mut self.begun);
        let read = self.read(4_usize.saturating_sub(begun.len()), &mut begun, tick);
        self.begun = begun;
        read.and_then(|()| frame_length(&self.begun))
    }

    fn write(&mut self, mut bytes: &[u8], tick: Tick<'_>) -> Result<()> {
        while !bytes.is_empty() {
            if self.free == 0 {
                let written = self.written;
                let free = |peer: &Side| {
                    (RING_BYTES as u64)
                        .wrapping_sub(written.wrapping_sub(peer.read.0.load(Acquire)))
                };
                self.free = self.wait_for(free, tick)?;
            }
            let part = &bytes[..bytes.len().min(self.free).min(PART_BYTES)];
            let count = self.region.write(self.is_host, self.written, part);
            (self.written, self.free) = (self.written + count as u64, self.free - count);
            bytes = &bytes[count..];
            if self.written - self.announced.0 >= PART_BYTES as u64 {
                self.announce();
            }
        }
        Ok(())
    }

    fn read(&mut self, mut wanted: usize, into: &mut Vec<u8>, tick: Tick<'_>) -> Result<()> {
        while wanted > 0 {
            if self.waiting == 0 {
                let read = self.read;
                let waiting = |peer: &Side| peer.written.0.load(Acquire).saturating_sub(read);
                self.waiting = self.wait_for(waiting, tick)?;
                self.region.prepare_read(!self.is_host, read, self.waiting);
            }
            let part = wanted.min(self.waiting).min(PART_BYTES);
            let count = self.region.read(!self.is_host, self.read, part, into);
            (self.read, self.waiting) = (self.read + count as u64, self.waiting - count);
            wanted -= count;
            // Less than a part never fills the ring, so the peer need not hear of it yet.
            if self.read - self.announced.1 >= PART_BYTES as u64 {
                self.announced.1 = self.read;
                self.region.side(self.is_host).read.0.store(self.read, SeqCst);
                self.wake_peer();
            }
        }
        Ok(())
    }

    /// Reads the rest of the frame that has been begun. After an error, it can be called again.
    #[cold]
    fn resume(&mut self, inbox: &mut Inbox, tick: Tick<'_>) -> Result<()> {
        let (length, mut begun) = (self.read_length(tick)?, std::mem::take(&mut self.begun));
        let read = self.read(4 + length - begun.len(), &mut begun, tick);
        match read {
            Ok(()) => inbox.put(bytes::Bytes::from(begun).slice(4..)),
            Err(_) => self.begun = begun,
        }
        read
    }

    fn announce(&mut self) {
        if std::mem::replace(&mut self.announced.0, self.written) != self.written {
            self.region.side(self.is_host).written.0.store(self.written, SeqCst);
            self.wake_peer();
        }
    }

    /// Either the peer sees our counter before it sleeps, or we see here that it sleeps.
    fn wake_peer(&self) {
        let asleep = &self.region.side(!self.is_host).asleep.0;
        if asleep.load(SeqCst) != 0 && asleep.swap(0, SeqCst) != 0 {
            // A failure means a dead peer, or one with wake-ups to spare. The next wait finds out.
            let _ =
                rustix::net::send(&self.socket, &[0], SendFlags::DONTWAIT | SendFlags::NOSIGNAL);
        }
    }

    /// Waits until `amount`, a number of bytes that follows from the peer's counters, is not zero.
    fn wait_for(&mut self, amount: impl Fn(&Side) -> u64, tick: Tick<'_>) -> Result<usize> {
        self.announce();
        let (own, peer) = (self.region.side(self.is_host), self.region.side(!self.is_host));
        let core = match (peer.core.0.load(Relaxed) == crowding::here(), OWED.take()) {
            (true, _) => Core::SharedWithPeer,
            (_, true) => Core::Owed,
            (_, false) => Core::Free,
        };
        if !self.backoff.wait(core, || amount(peer) != 0) {
            loop {
                own.asleep.0.store(1, SeqCst);
                std::sync::atomic::fence(SeqCst);
                if amount(peer) != 0 {
                    break;
                }
                let alive = self.sleep();
                if amount(peer) != 0 {
                    break;
                }
                alive.and_then(|()| tick())?;
            }
            own.asleep.0.store(0, Relaxed);
        }
        within_the_ring(amount(peer))
    }

    fn spread_out(&self) {
        let (invitation, host) = (&self.region.side(false).invitation.0, self.region.side(true));
        if !self.is_host {
            let invited =
                crowding::note(std::ptr::from_ref(host).addr(), host.core.0.load(Relaxed));
            invited.into_iter().for_each(|core| invitation.store(core + 1, Relaxed));
        } else if invitation.load(Relaxed) != 0 {
            crowding::accept(invitation.swap(0, Relaxed).wrapping_sub(1));
        }
    }

    fn sleep(&self) -> Result<()> {
        let _ =
            rustix::event::poll(&mut [PollFd::new(&self.socket, PollFlags::IN)], self.nap.as_ref());
        if self.clear_socket() { Ok(()) } else { Err(closed()) }
    }

    /// Returns whether it is still open.
    fn clear_socket(&self) -> bool {
        let received = rustix::net::recv(&self.socket, &mut [0; 64], RecvFlags::DONTWAIT);
        matches!(received, Ok((1.., _)) | Err(Errno::AGAIN | Errno::INTR))
    }
}

impl crate::host::Outlet for Channel {
    #[inline]
    fn send(&mut self, frame: &Frame) -> Result<()> {
        Carrier::send(self, frame, &mut || Ok(()))
    }

    /// Leaves it where the run finds it if it looks, even after this process has died. That costs
    /// neither side a cache miss, nor a wake-up.
    fn post(&mut self, frame: &Frame) -> Result<()> {
        let announced = self.announced.0;
        self.write_frame(frame, &mut || Ok(()))?;
        if self.announced.0 != announced {
            self.announce();
        }
        self.region.progress().posted.store(self.written, Release);
        Ok(())
    }

    fn begin(&mut self, time: f64) -> bool {
        self.region.progress().time.store(time.to_bits(), Relaxed);
        false
    }
}

impl Carrier for Channel {
    fn send(&mut self, frame: &Frame, tick: Tick<'_>) -> Result<()> {
        let (shown, core) = (&self.region.side(self.is_host).core.0, crowding::here());
        // Written only when it changes, so that the peer's cache keeps it.
        if shown.load(Relaxed) != core {
            shown.store(core, Relaxed);
        }
        if !self.is_host && self.region.side(true).core.0.load(Relaxed) == core {
            OWED.set(true);
        }
        self.write_frame(frame, tick)?;
        self.announce();
        self.region.prepare_write(self.is_host, self.written);
        Ok(())
    }

    fn receive(&mut self, inbox: &mut Inbox, tick: Tick<'_>) -> Result<()> {
        if self.begun.len() > 4 {
            return self.resume(inbox, tick);
        }
        let length = self.read_length(tick)?;
        self.begun.clear();
        self.spread_out();
        inbox.fill(length, |buffer| self.read(length, buffer, tick))
    }

    fn try_receive(&mut self, inbox: &mut Inbox) -> bool {
        if self.region.side(!self.is_host).written.0.load(Acquire) <= self.read {
            return false;
        }
        // A frame that is larger than the ring comes only as fast as it is read.
        let nap = self.nap.replace(Timespec { tv_sec: 0, tv_nsec: 1_000_000 });
        let whole = self.resume(inbox, &mut || Err(Error::invalid("the frame is not whole")));
        self.nap = nap;
        whole.is_ok()
    }

    fn gather(&mut self, inbox: &mut Inbox, thorough: bool, tick: Tick<'_>) -> Result<bool> {
        if !self.begun.is_empty() {
            return self.receive(inbox, tick).map(|()| true);
        }
        self.is_closed |= thorough && !self.clear_socket();
        let mut end = self.region.side(!self.is_host).written.0.load(Acquire);
        if thorough || self.is_closed {
            end = end.max(self.region.progress().posted.load(Acquire));
        }
        self.waiting = self.waiting.max(within_the_ring(end.saturating_sub(self.read))?);
        if self.waiting == 0 {
            return if self.is_closed { Err(closed()) } else { Ok(false) };
        }
        // Frames one after the other are a frame too. A large one is left to come by itself.
        inbox.fill(self.waiting, |buffer| {
            while self.waiting > 0 {
                let length = self.read_length(tick)?;
                if length > self.waiting.min(PART_BYTES) {
                    break;
                }
                self.begun.clear();
                self.read(length, buffer, tick)?;
            }
            Ok(())
        })?;
        Ok(true)
    }

    fn has_news(&mut self, _: &mut Context<'_>) -> bool {
        self.region.side(!self.is_host).written.0.load(Acquire) > self.read || self.is_closed
    }

    fn whereabouts(&self) -> Option<f64> {
        Some(f64::from_bits(self.region.progress().time.load(Relaxed)))
    }

    fn doze(&mut self) -> Option<Arc<UnixStream>> {
        self.region.side(self.is_host).asleep.0.store(1, SeqCst);
        std::sync::atomic::fence(SeqCst);
        Some(self.socket.clone())
    }

    fn wake(&mut self, is_signalled: bool) {
        self.region.side(self.is_host).asleep.0.store(0, Relaxed);
        self.is_closed |= is_signalled && !self.clear_socket();
    }
}

fn closed() -> Error {
    Error::new(ErrorKind::Host, "the connection was closed")
}

#[inline]
fn within_the_ring(amount: u64) -> Result<usize> {
    match amount <= RING_BYTES as u64 {
        true => Ok(amount as usize),
        false => Err(malformed("a counter in shared memory is out of range")),
    }
}

#[inline]
fn frame_length(frame: &[u8]) -> Result<usize> {
    let length = u32::from_le_bytes(*frame.first_chunk().expect("four bytes")) as usize;
    if length > limits::FRAME_BYTES { Err(Frame::too_large()) } else { Ok(length) }
}
