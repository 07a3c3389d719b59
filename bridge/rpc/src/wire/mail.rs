//! `Mail` and `Parcel`. The numbers are the fields of `model_host.proto`.

use bytes::Bytes;
use sambridge_core::ahead::{Mail, Parcel, Stamp, Stamped};
use sambridge_core::{Ports, Result, Value};

use super::{Budget, Field, Frame, Reader, Singular, malformed, read_message, write_numbered};

/// Writes the `Mail` of `field`, and empties `mail`.
pub(super) fn write_mail(frame: &mut Frame, field: u32, mail: &mut Mail) {
    mail.parcels.drain(..).for_each(|parcel| frame.payload(field, &parcel));
    if !mail.messages.is_empty() {
        frame.nested(field, |frame| {
            for Stamped { stamp, message } in &mail.messages {
                write_sent(frame, *stamp, message.port, &message.value);
            }
        });
        mail.messages.clear();
    }
}

/// Adds one message to a `Mail`.
#[inline]
pub(super) fn write_sent(frame: &mut Frame, stamp: Stamp, port: usize, value: &Value) {
    frame.nested(1, |frame| {
        write_stamp(frame, 1, stamp);
        frame.nested(3, |frame| write_numbered(frame, port, value));
    });
}

/// Reads a `Mail` for `ports`.
pub(super) fn read_mail(
    mut reader: Reader<'_>,
    ports: &Ports,
    budget: &mut Budget,
    messages: &mut Vec<Stamped>,
) -> Result<()> {
    while let Some(field) = reader.field()? {
        let (1, Field::Nested(mut cycle)) = field else { continue };
        let (mut sent, start) = ((0.0, 0), messages.len());
        while let Some(field) = cycle.field()? {
            match field {
                (1, Field::Double(time)) => sent.0 = time,
                (2, Field::Uint(cycle)) => sent.1 = cycle,
                (3, Field::Nested(message)) => {
                    let take = |message| messages.push(Stamped { stamp: Stamp::NEVER, message });
                    read_message(message, ports, "input", budget, take)?;
                }
                _ => {}
            }
        }
        let sent = stamp(sent)?;
        messages[start..].iter_mut().for_each(|message| message.stamp = sent);
    }
    Ok(())
}

/// Writes the fields of a `Parcel`.
pub(super) fn write_parcel(frame: &mut Frame, outlet: u32, last: Stamp, mail: &Frame) {
    frame.uint(1, outlet.into());
    write_stamp(frame, 2, last);
    frame.key_and_length(4, mail.len());
    frame.append(mail);
}

/// Returns also its outlet, unless it is empty.
pub(super) fn read_parcel(whole: Reader<'_>) -> Result<Option<(u32, Parcel)>> {
    let (mut reader, mut outlet, mut last, mut mail) = (whole, 0, (0.0, 0), Singular::default());
    while let Some(field) = reader.field()? {
        match field {
            (1, Field::Uint(number)) => outlet = number as u32,
            (2, Field::Double(time)) => last.0 = time,
            (3, Field::Uint(cycle)) => last.1 = cycle,
            (4, Field::Nested(part)) => mail.meet(4, part),
            _ => {}
        }
    }
    let (encoded, last) = (mail.content(whole, &mut Vec::new()).payload(), stamp(last)?);
    let first = next_cycle(&mut Reader::new(&encoded))?;
    Ok(first.map(|first| (outlet, Parcel { first, last, encoded, split_off })))
}

/// The stamp of a `Mail`'s next cycle.
#[inline]
fn next_cycle(mail: &mut Reader<'_>) -> Result<Option<Stamp>> {
    while let Some(field) = mail.field()? {
        let (1, Field::Nested(mut cycle)) = field else { continue };
        let mut sent = (0.0, 0);
        while let Some(field) = cycle.field()? {
            match field {
                (1, Field::Double(time)) => sent.0 = time,
                (2, Field::Uint(cycle)) => sent.1 = cycle,
                _ => {}
            }
        }
        return stamp(sent).map(Some);
    }
    Ok(None)
}

fn split_off(parcel: &mut Parcel, is_due: &dyn Fn(Stamp) -> bool) -> Bytes {
    let mut reader = Reader::new(&parcel.encoded);
    let rest = loop {
        let rest = reader.len();
        match next_cycle(&mut reader) {
            Ok(Some(stamp)) if is_due(stamp) => {}
            Ok(Some(stamp)) => break (stamp, rest),
            // What is malformed is left for the receiver to refuse.
            _ => break (parcel.last, 0),
        }
    };
    parcel.first = rest.0;
    parcel.encoded.split_to(parcel.encoded.len() - rest.1)
}

/// As two fields, the time at `field` and the cycle after it.
#[inline(always)]
pub(super) fn write_stamp(frame: &mut Frame, field: u32, stamp: Stamp) {
    frame.double(field, stamp.time());
    if stamp.cycle != 0 {
        frame.uint(field + 1, stamp.cycle);
    }
}

#[inline(always)]
pub(super) fn stamp((time, cycle): (f64, u64)) -> Result<Stamp> {
    if time >= 0.0 {
        Ok(Stamp::new(time, cycle))
    } else {
        Err(malformed("a time is not zero or more"))
    }
}
