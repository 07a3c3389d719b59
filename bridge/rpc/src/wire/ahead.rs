//! `Grant`, `Progress` and `Standing`. The numbers are the fields of `model_host.proto`.

use std::time::Duration;

use foldhash::HashMap;
use sambridge_core::ahead::{Entry, Grant, Relay, Stamp, Standing};
use sambridge_core::{Message, Ports, Result};
use sambridge_proto as pb;

use super::mail::{
    read_mail, read_parcel, stamp, write_mail, write_parcel, write_sent, write_stamp,
};
use super::{Budget, Field, Frame, Reader, malformed};
use super::{read_event, read_message, write_event, write_numbered};

/// Writes the fields of a `Grant`, and takes its inputs.
pub(crate) fn write_grant(frame: &mut Frame, instance: u64, grant: &mut Grant) {
    frame.uint(1, instance);
    write_stamp(frame, 2, grant.horizon);
    write_stamp(frame, 4, grant.limit);
    frame.uint(6, grant.is_certain.into());
    write_mail(frame, 7, &mut grant.inputs);
    write_mail(frame, 8, &mut grant.delayed);
    for Relay { output, to } in grant.relays.drain(..) {
        let (outlet, port_number) = to.map_or((0, 0), |(outlet, port)| (outlet, port + 1));
        frame.generated(13, &pb::Relay { output: output + 1, outlet, port_number });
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

pub(crate) fn read_grant(
    mut reader: Reader<'_>,
    ports: &Ports,
    budget: &mut Budget,
    grant: &mut Grant,
) -> Result<()> {
    let ([mut horizon, mut limit], mut seconds) = ([(0.0, 0); 2], 0.0);
    let Grant { is_certain, inputs, delayed, front, relays, cycles, bytes, .. } = grant;
    (*is_certain, *cycles, *bytes) = (false, 0, 0);
    inputs.messages.clear();
    delayed.messages.clear();
    relays.clear();
    front.clear();
    let member = |number: u64| u32::try_from(number).unwrap_or(0).wrapping_sub(1);
    while let Some(field) = reader.field()? {
        match field {
            (2, Field::Double(time)) => horizon.0 = time,
            (3, Field::Uint(cycle)) => horizon.1 = cycle,
            (4, Field::Double(time)) => limit.0 = time,
            (5, Field::Uint(cycle)) => limit.1 = cycle,
            (6, Field::Uint(flag)) => *is_certain = flag != 0,
            (7, Field::Nested(mail)) => read_mail(mail, ports, budget, &mut inputs.messages)?,
            (8, Field::Nested(mail)) => read_mail(mail, ports, budget, &mut delayed.messages)?,
            (9, Field::Uint(number)) => front.push(member(number)),
            (9, Field::Nested(mut packed)) => {
                while packed.len() > 0 {
                    front.push(member(packed.varint()?));
                }
            }
            (10, Field::Double(length)) => seconds = length,
            (11, Field::Uint(count)) => *cycles = count,
            (12, Field::Uint(count)) => *bytes = count.try_into().unwrap_or(usize::MAX),
            (13, Field::Nested(relay)) => {
                let pb::Relay { output, outlet, port_number } = relay.generated()?;
                let to = port_number.checked_sub(1).map(|port| (outlet, port));
                relays.push(Relay { output: output.wrapping_sub(1), to });
            }
            _ => {}
        }
    }
    (grant.horizon, grant.limit, grant.slice) = (stamp(horizon)?, stamp(limit)?, duration(seconds));
    Ok(())
}

/// Writes the `Progress` of one instance.
#[derive(Default)]
pub(crate) struct ProgressWriter {
    /// By output, whether the run itself takes its messages, and its outlets with their ports.
    outputs: Vec<(bool, Vec<(u32, u32)>)>,
    /// By outlet, its mail so far and the last stamp in that. Those that have any are `filled`.
    outlets: HashMap<u32, (Frame, Stamp)>,
    filled: Vec<u32>,
    begun: Stamp,
}

impl ProgressWriter {
    /// Takes a grant's relays, for an instance with so many outputs.
    pub fn relay(&mut self, relays: &mut Vec<Relay>, outputs: usize) -> Result<()> {
        if !relays.is_empty() || self.outputs.len() != outputs {
            self.outputs = vec![(relays.is_empty(), Vec::new()); outputs];
        }
        for Relay { output, to } in relays.drain(..) {
            let known = self.outputs.get_mut(output as usize);
            let (is_taken, outlets) = known.ok_or_else(|| malformed("a relay names no output"))?;
            *is_taken |= to.is_none();
            outlets.extend(to);
        }
        Ok(())
    }

    /// Writes the fields, and empties `journal`.
    pub fn write(&mut self, frame: &mut Frame, journal: &mut Vec<Entry>) {
        for entries in journal.chunk_by(|_, next| !matches!(next, Entry::Begin(_))) {
            frame
                .nested(1, |frame| entries.iter().for_each(|entry| self.write_entry(frame, entry)));
        }
        journal.clear();
        for outlet in self.filled.drain(..) {
            let (mail, last) = self.outlets.entry(outlet).or_default();
            frame.nested(2, |frame| write_parcel(frame, outlet, *last, mail));
            mail.clear();
        }
    }

    #[inline(always)]
    fn write_entry(&mut self, frame: &mut Frame, entry: &Entry) {
        match entry {
            Entry::Begin(stamp) => {
                write_stamp(frame, 1, *stamp);
                self.begun = *stamp;
            }
            Entry::Sent(Message { port, value }) => {
                let (is_taken, outlets) = &self.outputs[*port];
                if *is_taken {
                    frame.nested(3, |frame| write_numbered(frame, *port, value));
                }
                for &(outlet, port) in outlets {
                    let (mail, last) = self.outlets.entry(outlet).or_default();
                    self.filled.extend((mail.len() == 0).then_some(outlet));
                    write_sent(mail, self.begun, port as usize, value);
                    *last = self.begun;
                }
            }
            Entry::Traced(event) => frame.nested(4, |frame| write_event(frame, event)),
            Entry::Relayed(..) => unreachable!("a part makes no parcels itself"),
        }
    }
}

/// `time` is that of the cycle last begun.
pub(crate) fn read_progress(
    mut reader: Reader<'_>,
    ports: &Ports,
    time: &mut f64,
    budget: &mut Budget,
    journal: &mut Vec<Entry>,
) -> Result<()> {
    while let Some(field) = reader.field()? {
        match field {
            (1, Field::Nested(cycle)) => read_cycle(cycle, ports, time, budget, journal)?,
            (2, Field::Nested(parcel)) => {
                journal.extend(read_parcel(parcel)?.map(|(to, it)| Entry::Relayed(to, it.into())));
            }
            _ => {}
        }
    }
    Ok(())
}

#[inline(always)]
fn read_cycle(
    whole: Reader<'_>,
    ports: &Ports,
    time: &mut f64,
    budget: &mut Budget,
    journal: &mut Vec<Entry>,
) -> Result<()> {
    let (mut reader, mut begins, mut cycle, mut has_more) = (whole, None, 0, false);
    while let Some(field) = reader.field()? {
        match field {
            (1, Field::Double(time)) => begins = Some(time),
            (2, Field::Uint(number)) => cycle = number,
            _ => has_more = true,
        }
    }
    if let Some(begins) = begins {
        journal.push(Entry::Begin(stamp((begins, cycle))?));
        *time = begins;
    }
    let mut reader = if has_more { whole } else { return Ok(()) };
    while let Some(field) = reader.field()? {
        match field {
            (3, Field::Nested(message)) => {
                read_message(message, ports, "output", budget, |it| journal.push(Entry::Sent(it)))?;
            }
            (4, Field::Nested(event)) => {
                journal.push(Entry::Traced(read_event(event, *time, budget)?.into()));
            }
            _ => {}
        }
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

/// Short enough to be added to a clock.
fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or_default().min(Duration::from_secs(3600))
}
