//! A host's share of a network, as a request to couple.

use std::sync::Arc;

use sambridge_core::network::{End, Link, Network};
use sambridge_core::stage::{Label, Linear, Stage};
use sambridge_core::{Delay, Interface, Ports, Result, Settings, TimeScale};
use sambridge_proto as pb;
use sambridge_proto::stage::Kind;

use super::convert::{port_from, port_to};
use super::malformed;

pub(crate) fn network_to(network: &Network<u64>, settings: &Settings) -> pb::CoupleRequest {
    let names = |ports: &Ports| ports.iter().map(|port| port.name().to_owned()).collect();
    let members = network.members.iter();
    // The boundary is the largest number, so it wraps round to 0.
    let link = |link @ Link { from, to, sender, exact, delay, .. }: &Link| pb::Link {
        from_member: from.member.wrapping_add(1),
        from_port: from.port,
        to_member: to.member.wrapping_add(1),
        to_port: to.port,
        checks: if link.changes() {
            Vec::new()
        } else {
            link.stages().iter().filter_map(Stage::checked).map(port_to).collect()
        },
        stages: if link.changes() {
            link.stages().iter().map(stage_to).collect()
        } else {
            Vec::new()
        },
        sender: Some(*sender),
        exact: *exact,
        number: if link.has_state() { link.number } else { 0 },
        delays: delay
            .iter()
            .flat_map(Delay::couplings)
            .map(|(length, step)| pb::Delay { length, step })
            .collect(),
    };
    pb::CoupleRequest {
        members: members
            .map(|m| pb::Member {
                instance: m.model,
                path: m.path.to_string(),
                time_scale: Some(m.time_scale).filter(|&scale| scale != TimeScale::ONE).map(
                    |TimeScale { numerator, denominator }| pb::TimeScale { numerator, denominator },
                ),
            })
            .collect(),
        inputs: names(network.interface.inputs()),
        outputs: names(network.interface.outputs()),
        links: network.links.iter().map(link).collect(),
        trace: settings.trace,
        watch: settings.watch.clone(),
        profile: settings.profile,
        record: settings.records,
        resolution: settings.resolution,
        max_cycles_per_instant: settings.max_cycles_per_instant,
    }
}

/// The network of a request, as yet without its members.
pub(crate) fn network_from<M>(request: &pb::CoupleRequest) -> Result<(Network<M>, Settings)> {
    let inputs = request.inputs.iter().map(String::as_str).fold(Interface::new(), Interface::input);
    let interface = request.outputs.iter().map(String::as_str).fold(inputs, Interface::output);
    let link = |(link, position): (&pb::Link, u32)| {
        let checks = link.checks.iter().map(|port| port_from(port).map(Stage::Check));
        let stages =
            checks.chain(link.stages.iter().map(stage_from)).collect::<Result<Vec<_>>>()?;
        Ok(Link {
            from: End { member: link.from_member.wrapping_sub(1), port: link.from_port },
            to: End { member: link.to_member.wrapping_sub(1), port: link.to_port },
            stages: (!stages.is_empty()).then(|| Arc::new(stages)),
            sender: link.sender.unwrap_or(position),
            exact: link.exact,
            number: link.number,
            delay: Delay::new(link.delays.iter().map(|delay| (delay.length, delay.step)))?,
        })
    };
    let links = request.links.iter().zip(0..).map(link).collect::<Result<_>>()?;
    let mut settings = Settings::default();
    (settings.trace, settings.profile) = (request.trace, request.profile);
    (settings.resumable, settings.records) = (request.record, request.record);
    settings.watch = request.watch.clone();
    settings.resolution = request.resolution;
    if request.max_cycles_per_instant > 0 {
        settings.max_cycles_per_instant = request.max_cycles_per_instant;
    }
    Ok((Network { interface: Arc::new(interface), members: Vec::new(), links }, settings))
}

pub(crate) fn time_scale_from(member: &pb::Member) -> Result<TimeScale> {
    let Some(pb::TimeScale { numerator, denominator }) = member.time_scale else {
        return Ok(TimeScale::ONE);
    };
    let is_sound = [numerator, denominator].iter().all(|it| (1.0..f64::INFINITY).contains(it));
    is_sound
        .then_some(TimeScale { numerator, denominator })
        .ok_or_else(|| malformed("a time scale"))
}

fn stage_to(stage: &Stage) -> pb::Stage {
    let kind = match *stage {
        Stage::Check(ref port) => Kind::Check(port_to(port)),
        Stage::Field(ref path) => Kind::Field(path.to_string()),
        Stage::Linear(Linear { scale, offset, divisor }, _) => {
            Kind::Linear(pb::stage::Linear { scale, offset, divisor })
        }
        Stage::Whole => Kind::Whole(true),
        Stage::Label(ref label) => {
            let Label { ref model, ref port, holds, by, is_alone: alone } = **label;
            let (model, port) = (model.to_string(), port.to_string());
            Kind::Label(pb::stage::Label { model, port, holds, by, alone })
        }
        Stage::Reduce(kind, number) => {
            Kind::Reduce(pb::stage::Reduce { kind: kind.to_string(), number })
        }
    };
    pb::Stage { kind: Some(kind) }
}

fn stage_from(stage: &pb::Stage) -> Result<Stage> {
    Ok(match stage.kind.as_ref().ok_or_else(|| malformed("a stage of an unknown kind"))? {
        Kind::Check(port) => Stage::Check(port_from(port)?),
        Kind::Field(path) => Stage::Field(path.as_str().into()),
        &Kind::Linear(pb::stage::Linear { scale, offset, divisor }) => {
            Stage::Linear(Linear { scale, offset, divisor }, None)
        }
        Kind::Whole(_) => Stage::Whole,
        &Kind::Label(pb::stage::Label { ref model, ref port, holds, by, alone: is_alone }) => {
            let (model, port) = (model.as_str().into(), port.as_str().into());
            Stage::Label(Label { model, port, holds, by, is_alone }.into())
        }
        Kind::Reduce(reduce) => Stage::Reduce(reduce.kind.parse()?, reduce.number),
    })
}
