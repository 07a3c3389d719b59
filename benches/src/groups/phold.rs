//! PHOLD: tokens hop at random between models, over couplings with a delay.

use std::process::Command;

use sambridge::{Coupled, Params, Simulation};

use super::paper::FLOPS;
use super::split::{self, Side};
use crate::hosts::{Hosts, Link};
use crate::models::phold::{DELAY, NEIGHBOURS, TOKENS, neighbour};
use crate::peer::Peer;
use crate::{Case, Context, Result};

pub(super) fn cases(context: &Context) -> Vec<Case> {
    let (mut cases, count) = (Vec::new(), context.size(256, 4));
    for (subject, flops, until) in [("phold/work", FLOPS, 40.0), ("phold/no-work", 0, 400.0)] {
        let until = context.size(until, 10.0);
        let build = move |hosts: &Hosts| build(hosts, count, flops);
        let sides = [Side::Baseline, Side::Ahead(Link::Shm), Side::Ahead(Link::Grpc)];
        cases.extend(sides.map(|side| split::case(context, subject, side, until, build)));
        cases.extend([1, 2].map(|threads| {
            let id = format!("{subject}/adevs-{threads}");
            Case::needing(context, "build/bench/adevs-phold", id, move |program| {
                let mut simulation = Simulation::new(build(&Hosts::none())?)?;
                simulation.run_until(until)?;
                let (hops, mut peer) =
                    (simulation.report()?.messages, Peer::start(&mut Command::new(program))?);
                peer.tell(format!(
                    "{threads} {count} {NEIGHBOURS} {TOKENS} {DELAY} {flops} {until} {hops}"
                ))?;
                Ok(move |runs| Ok(peer.ask(runs)?.with("events", hops as f64)))
            })
        }));
    }
    cases
}

fn build(hosts: &Hosts, count: u32, flops: u32) -> Result<Coupled> {
    let mut top = Coupled::new();
    for number in 0..count {
        let params = Params::new().with("number", number).with("flops", flops);
        top.add(&format!("p{number}"), hosts.create(hosts.take_turns(number), "Phold", params)?)?;
    }
    for (number, port) in
        (0..count).flat_map(|number| (0..NEIGHBOURS).map(move |port| (number, port)))
    {
        let to = neighbour(number, port, count);
        top.couple_delayed(&format!("p{number}.out{port}"), &format!("p{to}.in"), DELAY)?;
    }
    Ok(top)
}
