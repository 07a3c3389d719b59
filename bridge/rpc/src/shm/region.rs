//! The shared mapping: two rings of bytes, and the counters beside them.
//!
//! The peer can write anything here at any time. So no reference to the rings' bytes is ever made,
//! they are only copied, and every position is reduced to the ring's size before it is used.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::ptr::NonNull;
use std::sync::atomic::AtomicU64;

use rustix::fs::{MemfdFlags, SealFlags};
use rustix::mm::{MapFlags, ProtFlags};
use rustix::process::{Resource, getrlimit};

/// Small enough to stay in a core's cache. Larger frames stream through it.
pub(super) const RING_BYTES: usize = 512 << 10;
const LINE_BYTES: usize = 64;
const PREPARED_LINES: usize = 3;
const HEADER_BYTES: usize = 4096;
const BYTES: usize = HEADER_BYTES + 2 * RING_BYTES;

/// Two cache lines, since processors fetch them in pairs.
#[repr(C, align(128))]
pub(super) struct Counter(pub AtomicU64);

/// What one side tells the other.
#[repr(C)]
pub(super) struct Side {
    /// How many bytes it has put into its own ring.
    pub written: Counter,
    /// How many bytes it has taken from the other's ring.
    pub read: Counter,
    /// Not zero while it sleeps on the socket.
    pub asleep: Counter,
    /// The core from which it last sent.
    pub core: Counter,
    /// From a run: one more than the core to which it invites the host, or zero.
    pub invitation: Counter,
}

/// What a host that runs ahead tells whoever looks. It lies after the sides, where a host of release
/// 0.1 leaves it zero.
#[repr(C, align(128))]
pub(super) struct Progress {
    /// How many bytes it has put into its ring, some of which it has not announced yet.
    pub posted: AtomicU64,
    /// The bits of the time of the last cycle that it has begun.
    pub time: AtomicU64,
}

const _: () = assert!(2 * size_of::<Side>() + size_of::<Progress>() <= HEADER_BYTES);

pub(super) struct Region(NonNull<u8>);

// SAFETY: the mapping belongs to the process, not to a thread, and this value owns it.
unsafe impl Send for Region {}

impl Region {
    /// New memory whose size can never change.
    pub fn create() -> io::Result<OwnedFd> {
        // It counts as a file, and to pass the limit on their size would end the process.
        if getrlimit(Resource::Fsize).current.is_some_and(|limit| limit < BYTES as u64) {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let flags = MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING;
        let file = rustix::fs::memfd_create("sambridge", flags)?;
        rustix::fs::fchmod(&file, rustix::fs::Mode::RUSR | rustix::fs::Mode::WUSR)?;
        rustix::fs::ftruncate(&file, BYTES as u64)?;
        rustix::fs::fcntl_add_seals(&file, SealFlags::SHRINK | SealFlags::GROW | SealFlags::SEAL)?;
        Ok(file)
    }

    pub fn map(file: impl AsFd) -> io::Result<Self> {
        // A file that the peer could shrink would crash us at the next access.
        let sealed = rustix::fs::fcntl_get_seals(&file)?.contains(SealFlags::SHRINK);
        if !sealed || rustix::fs::fstat(&file)?.st_size != BYTES as i64 {
            return Err(io::Error::other("the shared memory is not as agreed"));
        }
        let access = ProtFlags::READ | ProtFlags::WRITE;
        // SAFETY: the kernel picks a free address, so no existing memory is affected.
        let start = unsafe {
            rustix::mm::mmap(std::ptr::null_mut(), BYTES, access, MapFlags::SHARED, &file, 0)?
        };
        NonNull::new(start.cast()).map(Self).ok_or_else(|| io::Error::other("mapped at null"))
    }

    #[inline]
    pub fn side(&self, side: bool) -> &Side {
        // SAFETY: both sides lie within the header, which is page-aligned and mapped while `self`
        // lives. They hold only atomics, for which any bits and any concurrent writes are valid.
        unsafe { self.0.cast::<Side>().add(side.into()).as_ref() }
    }

    #[inline]
    pub fn progress(&self) -> &Progress {
        // SAFETY: as for `side`.
        unsafe { self.0.cast::<Side>().add(2).cast::<Progress>().as_ref() }
    }

    /// Copies as much of `bytes` as fits before the ring's end. Returns how much that was.
    #[inline]
    pub fn write(&self, side: bool, position: u64, bytes: &[u8]) -> usize {
        let (target, count) = self.span(side, position, bytes.len());
        // SAFETY: `span` keeps the target within the ring, which no Rust reference points into.
        unsafe { std::ptr::copy_nonoverlapping(bytes.as_ptr(), target, count) };
        count
    }

    /// Appends up to `wanted` bytes, as many as there are before the ring's end. Returns how many.
    #[inline]
    pub fn read(&self, side: bool, position: u64, wanted: usize, into: &mut Vec<u8>) -> usize {
        let (source, count) = self.span(side, position, wanted);
        into.reserve(count);
        // SAFETY: `span` keeps the source within the ring, and room has been reserved. A peer that
        // writes meanwhile changes only which bytes the copy holds, and the copy is all we look at.
        unsafe {
            std::ptr::copy_nonoverlapping(source, into.as_mut_ptr().add(into.len()), count);
            into.set_len(into.len() + count);
        }
        count
    }

    /// Claims the cache lines of the next small frame while there is nothing else to do.
    #[inline]
    pub fn prepare_write(&self, side: bool, position: u64) {
        // The line at `position` itself may hold the end of the frame that the peer is reading.
        for line in 1..=PREPARED_LINES {
            let (target, _) = self.span(side, position + (line * LINE_BYTES) as u64, 0);
            branches::prefetch_write_data::<u8, 0>(target);
        }
    }

    /// Fetches the first lines of a frame all at once, and not each when the last has come.
    #[inline]
    pub fn prepare_read(&self, side: bool, position: u64, length: usize) {
        for offset in
            (0..length).step_by(LINE_BYTES).take(PREPARED_LINES).chain(length.checked_sub(1))
        {
            branches::prefetch_read_data::<u8, 0>(self.span(side, position + offset as u64, 0).0);
        }
    }

    #[inline]
    fn span(&self, side: bool, position: u64, wanted: usize) -> (*mut u8, usize) {
        let offset = (position % RING_BYTES as u64) as usize;
        let start = HEADER_BYTES + usize::from(side) * RING_BYTES + offset;
        (self.0.as_ptr().wrapping_add(start), wanted.min(RING_BYTES - offset))
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: this is the mapping made in `map`, and nothing borrowed from it outlives `self`.
        let _ = unsafe { rustix::mm::munmap(self.0.as_ptr().cast(), BYTES) };
    }
}
