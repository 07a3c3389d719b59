//! `Grant`, `Progress` and `Standing`. The numbers are the fields of `model_host.proto`.

use std::time::Duration;

use sambridge_core::ahead::{Entry, Grant, Stamp, Stamped, Standing};
use sambridge_core::{Message, Ports, Result};
use sambridge_proto as pb;

use super::{Budget, Field, Frame, Reader, malformed};
use super::{read_event, read_message, write_event, write_message};

/// Writes the fields of a `Grant`, and takes its inputs, which are for `ports`.
pub(crate) fn write_grant(frame: &mut Frame, instance: u64, grant: &mut Grant, ports: &Ports) {
    frame.uint(1, instance);
    write_stamp(frame, 2, grant.horizon);
    write_stamp(frame, 4, grant.limit);
    frame.uint(6, grant.is_certain.into());
    for (field, inputs) in [(7, &mut grant.inputs), (8, &mut grant.delayed)] {
        for together in inputs.chunk_by(|a, b| a.stamp == b.stamp) {
            frame.nested(field, |frame| {
                write_stamp(frame, 1, together[0].stamp);
                for Stamped { message: Message { port, value }, .. } in together {
                    frame.nested(3, |frame| write_message(frame, ports, true, *port, value));
                }
            });
        }
        inputs.clear();
    }
    grant.front.drain(..).for_each(|member| frame.uint(9, u64::from(member) + 1));
    frame.double(10, grant.slice.as_secs_f64());
    frame.uint(11, grant.cycles);
    frame.uint(12, grant.bytes as u64);
}

/// The instance that a `Grant` is for.
pub(crate) fn grantee(mut reader: Reader<'_>) -> Result<u64> {
    let mut instance = 0;
    while let Some(field) = reader.field()? {
        if let (1, Field::Uint(number)) = field {
            instance = number;
        }
    }
    Ok(instance)
}

/// `messages` is empty, and lends its storage.
pub(crate) fn read_grant(
    mut reader: Reader<'_>,
    ports: &Ports,
    budget: &mut Budget,
    messages: &mut Vec<Message>,
    grant: &mut Grant,
) -> Result<()> {
    let ([mut horizon, mut limit], mut seconds) = ([(0.0, 0); 2], 0.0);
    let Grant { is_certain, inputs, delayed, front, cycles, bytes, .. } = grant;
    (*is_certain, *cycles, *bytes) = (false, 0, 0);
    inputs.clear();
    delayed.clear();
    front.clear();
    let member = |number: u64| u32::try_from(number).unwrap_or(0).wrapping_sub(1);
    while let Some(field) = reader.field()? {
        match field {
            (2, Field::Double(time)) => horizon.0 = time,
            (3, Field::Uint(cycle)) => horizon.1 = cycle,
            (4, Field::Double(time)) => limit.0 = time,
            (5, Field::Uint(cycle)) => limit.1 = cycle,
            (6, Field::Uint(flag)) => *is_certain = flag != 0,
            (number @ (7 | 8), Field::Nested(content)) => {
                let stamp = read_inputs(content, ports, budget, messages)?;
                let list = if number == 7 { &mut *inputs } else { &mut *delayed };
                list.extend(messages.drain(..).map(|message| Stamped { stamp, message }));
            }
            (9, Field::Uint(number)) => front.push(member(number)),
            (9, Field::Nested(mut packed)) => {
                while packed.len() > 0 {
                    front.push(member(packed.varint()?));
                }
            }
            (10, Field::Double(length)) => seconds = length,
            (11, Field::Uint(count)) => *cycles = count,
            (12, Field::Uint(count)) => *bytes = count.try_into().unwrap_or(usize::MAX),
            _ => {}
        }
    }
    (grant.horizon, grant.limit, grant.slice) = (stamp(horizon)?, stamp(limit)?, duration(seconds));
    Ok(())
}

#[inline]
fn read_inputs(
    mut reader: Reader<'_>,
    ports: &Ports,
    budget: &mut Budget,
    messages: &mut Vec<Message>,
) -> Result<Stamp> {
    let mut sent = (0.0, 0);
    while let Some(field) = reader.field()? {
        match field {
            (1, Field::Double(time)) => sent.0 = time,
            (2, Field::Uint(cycle)) => sent.1 = cycle,
            (3, Field::Nested(message)) => {
                read_message(message, ports, "input", budget, |it| messages.push(it))?
            }
            _ => {}
        }
    }
    stamp(sent)
}

/// Writes the fields of a `Progress`, and empties `journal`, in which only the last entry may begin
/// a cycle.
#[inline]
pub(crate) fn write_progress(frame: &mut Frame, journal: &mut Vec<Entry>, ports: &Ports) {
    for entry in journal.iter() {
        match entry {
            Entry::Sent(Message { port, value }) => {
                frame.nested(1, |frame| write_message(frame, ports, true, *port, value));
            }
            Entry::Traced(event) => frame.nested(2, |frame| write_event(frame, event)),
            Entry::Begin(stamp) => write_stamp(frame, 3, *stamp),
        }
    }
    journal.clear();
}

/// `time` is that of the cycle last begun.
#[inline]
pub(crate) fn read_progress(
    mut reader: Reader<'_>,
    ports: &Ports,
    time: &mut f64,
    budget: &mut Budget,
    journal: &mut Vec<Entry>,
) -> Result<()> {
    let (mut begins, mut cycle) = (None, 0);
    while let Some(field) = reader.field()? {
        match field {
            (1, Field::Nested(message)) => {
                read_message(message, ports, "output", budget, |it| journal.push(Entry::Sent(it)))?;
            }
            (2, Field::Nested(event)) => {
                journal.push(Entry::Traced(read_event(event, *time, budget)?))
            }
            (3, Field::Double(time)) => begins = Some(time),
            (4, Field::Uint(number)) => cycle = number,
            _ => {}
        }
    }
    if let Some(begins) = begins {
        journal.push(Entry::Begin(stamp((begins, cycle))?));
        *time = begins;
    }
    Ok(())
}

pub(crate) fn standing_to(standing: &Standing) -> pb::Standing {
    pb::Standing {
        due_time: standing.due.time(),
        due_cycle: standing.due.cycle,
        emitted: standing.emitted,
        last_time: standing.last,
        ends_run: standing.ended,
        bytes: standing.bytes as u64,
        seconds: standing.took.as_secs_f64(),
        quiet: standing.quiet,
        committed: standing.committed,
        eager: standing.is_eager,
    }
}

pub(crate) fn standing_from(standing: pb::Standing) -> Result<Standing> {
    let time = |time| stamp((time, 0)).map(Stamp::time);
    Ok(Standing {
        due: stamp((standing.due_time, standing.due_cycle))?,
        emitted: standing.emitted,
        last: time(standing.last_time)?,
        ended: standing.ends_run,
        bytes: standing.bytes.try_into().unwrap_or(usize::MAX),
        took: duration(standing.seconds),
        quiet: time(standing.quiet)?,
        committed: time(standing.committed)?,
        is_eager: standing.eager,
    })
}

/// As two fields, the time at `field` and the cycle after it.
#[inline(always)]
fn write_stamp(frame: &mut Frame, field: u32, stamp: Stamp) {
    frame.double(field, stamp.time());
    if stamp.cycle != 0 {
        frame.uint(field + 1, stamp.cycle);
    }
}

#[inline(always)]
fn stamp((time, cycle): (f64, u64)) -> Result<Stamp> {
    if time >= 0.0 {
        Ok(Stamp::new(time, cycle))
    } else {
        Err(malformed("a time is not zero or more"))
    }
}

/// Short enough to be added to a clock.
fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or_default().min(Duration::from_secs(3600))
}
