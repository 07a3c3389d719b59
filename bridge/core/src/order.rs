//! The order of messages across ports.
//!
//! No message carries a number for it. Each link knows its sender, and every hop keeps the order of
//! one sender's messages, so their positions in the receiver's mail tell it in any placement.

use std::borrow::Cow;

use foldhash::HashMap;

use crate::bag::Delivery;

/// `bags`, which are sorted, sender by sender and as each sent them. `senders` is by rank, and may
/// be empty if each link has a sender of its own.
#[inline]
pub(crate) fn as_sent<'a>(bags: &'a [Delivery], senders: &[u32]) -> Cow<'a, [Delivery]> {
    let by_link = |delivery: &Delivery| (delivery.rank(), delivery.sent());
    if bags.len() < 2 || (senders.is_empty() && bags.is_sorted_by_key(by_link)) {
        return Cow::Borrowed(bags);
    }
    let mut sorted = bags.to_vec();
    sorted.sort_unstable_by_key(by_link);
    if !senders.is_empty() {
        let mut first_ranks = HashMap::default();
        let mut first_rank = |rank| *first_ranks.entry(senders[rank as usize]).or_insert(rank);
        sorted.iter().for_each(|delivery| _ = first_rank(delivery.rank()));
        sorted.sort_by_key(|delivery| (first_rank(delivery.rank()), delivery.sent()));
    }
    Cow::Owned(sorted)
}

/// As [`as_sent`], but the places of each port are filled in the order of its bag. The two differ
/// only where several outputs of one sender lead to one port.
#[inline]
pub(crate) fn interleaved<'a>(bags: &'a [Delivery], senders: &[u32]) -> Cow<'a, [Delivery]> {
    let mut sorted = as_sent(bags, senders);
    if let Cow::Owned(sorted) = &mut sorted {
        let mut places: Vec<_> = (0..sorted.len()).collect();
        places.sort_by_key(|&place| sorted[place].port());
        places.into_iter().zip(bags).for_each(|(place, &delivery)| sorted[place] = delivery);
    }
    sorted
}

/// `bags`, with the places of each sender filled in the order in which it sent.
pub(crate) fn each_sender_in_order<'a>(
    bags: &'a [Delivery],
    senders: &[u32],
) -> Cow<'a, [Delivery]> {
    if senders.is_empty() {
        return Cow::Borrowed(bags);
    }
    let sender = |delivery: &Delivery| senders[delivery.rank() as usize];
    let (mut places, mut sent) = (Vec::from_iter(0..bags.len()), bags.to_vec());
    places.sort_by_key(|&place| sender(&bags[place]));
    sent.sort_by_key(|delivery| (sender(delivery), delivery.sent()));
    let mut filled = bags.to_vec();
    places.into_iter().zip(sent).for_each(|(place, delivery)| filled[place] = delivery);
    Cow::Owned(filled)
}
