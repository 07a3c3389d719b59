//! A peer that writes whatever it likes.

use std::os::unix::net::UnixStream;
use std::sync::atomic::Ordering::SeqCst;

use super::Channel;
use super::region::{RING_BYTES, Region};
use crate::client::Carrier;
use crate::wire::{Frame, Inbox};

/// See [`crate::fuzz::shared_memory`].
pub(crate) fn receive_forged(bytes: &[u8]) -> Vec<usize> {
    let Some((counters, ring)) = bytes.split_first_chunk::<16>() else { return Vec::new() };
    let counters = u128::from_le_bytes(*counters);
    let memory = Region::create().expect("shared memory");
    let [ours, theirs] = [(); 2].map(|()| Region::map(&memory).expect("a mapping"));
    theirs.write(false, 0, ring);
    theirs.side(false).written.0.store(counters as u64, SeqCst);
    theirs.side(false).read.0.store((counters >> 64) as u64, SeqCst);
    let (socket, _) = UnixStream::pair().expect("a socket");
    let mut channel = Channel::new(ours, socket, true, None);

    let (mut inbox, mut sizes) = (Inbox::default(), Vec::new());
    while sizes.len() < 100 && channel.receive(&mut inbox, &mut || Ok(())).is_ok() {
        sizes.push(inbox.reader().len());
    }
    let mut more_than_fits = Frame::default();
    more_than_fits.slice(1, &vec![0; 2 * RING_BYTES]);
    assert!(channel.send(&more_than_fits, &mut || Ok(())).is_err(), "nobody has read it");
    sizes
}
