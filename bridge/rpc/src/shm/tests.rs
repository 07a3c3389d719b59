use std::os::unix::net::UnixStream;

use proptest::prelude::*;
use sambridge_core::ErrorKind;

use super::Channel;
use super::region::{RING_BYTES, Region};
use crate::client::Carrier;
use crate::fuzz;
use crate::wire::tests::seeded;
use crate::wire::{Field, Frame, Inbox};

fn pair() -> (Channel, Channel) {
    let memory = Region::create().unwrap();
    let (a, b) = UnixStream::pair().unwrap();
    let end = |socket, is_host| Channel::new(Region::map(&memory).unwrap(), socket, is_host, None);
    (end(a, false), end(b, true))
}

fn send(channel: &mut Channel, content: bytes::Bytes) {
    let mut frame = Frame::default();
    frame.payload(1, &content);
    channel.send(&frame, &mut || Ok(())).unwrap();
}

fn receive(channel: &mut Channel, inbox: &mut Inbox) -> sambridge_core::Result<bytes::Bytes> {
    channel.receive(inbox, &mut || Ok(()))?;
    let Some((1, Field::Nested(content))) = inbox.reader().field()? else {
        panic!("another frame")
    };
    Ok(content.payload())
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn frames_of_any_size_come_back_whole(
        sizes in prop::collection::vec(prop_oneof![0..300usize, 0..3 * RING_BYTES], 1..20),
    ) {
        let (mut run, mut host) = pair();
        let echo = std::thread::spawn(move || {
            let mut inbox = Inbox::default();
            loop {
                match receive(&mut host, &mut inbox) {
                    Ok(content) => send(&mut host, content),
                    Err(error) => return error.kind(),
                }
            }
        });
        let (mut inbox, mut kept) = (Inbox::default(), Vec::new());
        for size in sizes {
            let content: bytes::Bytes = (0..size).map(|n| ((n + size) % 251) as u8).collect();
            send(&mut run, content.clone());
            kept.push((content, receive(&mut run, &mut inbox).unwrap()));
        }
        prop_assert!(kept.iter().all(|(sent, received)| sent == received));
        drop(run);
        prop_assert_eq!(echo.join().unwrap(), ErrorKind::Host, "the host notices that its peer has gone");
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn forged_counters_and_lengths_never_yield_more_than_a_ring_holds(
        written in prop_oneof![0..64u64, 0..2 * RING_BYTES as u64, any::<u64>()],
        read in prop_oneof![0..2 * RING_BYTES as u64, any::<u64>()],
        lengths in prop::collection::vec(prop_oneof![0..9u32, 0..2 * RING_BYTES as u32, any::<u32>()], 0..8),
    ) {
        let mut bytes = [written.to_le_bytes(), read.to_le_bytes()].concat();
        bytes.extend(lengths.iter().flat_map(|length| length.to_le_bytes()));
        let received: usize = fuzz::shared_memory(&bytes).iter().map(|size| 4 + size).sum();
        let available = if written > RING_BYTES as u64 { 0 } else { written };
        prop_assert!(received as u64 <= available);
    }
}

#[test]
fn memory_that_the_peer_could_shrink_is_refused() {
    let unsealed = rustix::fs::memfd_create("test", rustix::fs::MemfdFlags::CLOEXEC).unwrap();
    let size = rustix::fs::fstat(Region::create().unwrap()).unwrap().st_size;
    rustix::fs::ftruncate(&unsealed, size as u64).unwrap();
    assert!(Region::map(&unsealed).is_err());
}
