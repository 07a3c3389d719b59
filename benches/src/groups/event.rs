//! One event of a model in another process: its output, which reaches the root, and its internal
//! transition.

use std::process::Command;

use sambridge::{Coupled, Params, Value};

use crate::case::check;
use crate::hosts::{Hosts, Link, simulate};
use crate::peer::Peer;
use crate::{Case, Context, Sample};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Pure,
    Impure,
    /// Impure, with input at each event that is not known beforehand, so that no phases can merge.
    Fed,
}

pub(super) fn cases(context: &Context) -> Vec<Case> {
    let on = |link| [Kind::Pure, Kind::Impure, Kind::Fed].map(|kind| case(context, link, kind));
    let mut cases = Vec::from(on(Link::Shm));
    cases.extend(["unix", "tcp"].map(|socket| omniorb(context, socket)));
    cases.extend(on(Link::Grpc));
    cases
}

fn omniorb(context: &Context, socket: &'static str) -> Case {
    Case::needing(
        context,
        "build/bench/omniorb",
        format!("event/omniorb/{socket}"),
        move |program| {
            let mut peer = Peer::start(Command::new(program).arg(socket))?;
            Ok(move |events| peer.ask(events))
        },
    )
}

fn case(context: &Context, link: Link, kind: Kind) -> Case {
    let subject = match kind {
        Kind::Pure => "pure",
        Kind::Impure => "impure",
        Kind::Fed => "impure-fed",
    };
    let id = format!("event/{subject}/{}", link.name());
    let worker = context.worker.clone();
    Case::new(id, move || {
        let hosts = Hosts::start(&worker, 1, link)?;
        let mut top = Coupled::new();
        let ticker =
            |host| hosts.create(host, "Ticker", Params::new().with("pure", kind == Kind::Pure));
        top.add("ticker", ticker(Some(0))?)?;
        if kind == Kind::Fed {
            top.add("feeder", ticker(None)?)?.couple("feeder.out", "ticker.in")?;
        }
        top.add_output("out")?.couple("ticker.out", "out")?;
        let (mut simulation, mut count) = (simulate(top, true)?, 0.0);
        Ok(move |events| {
            let trips = hosts.round_trips();
            let sample = Sample::time(|| {
                for _ in 0..events {
                    count += 1.0;
                    let cycle = simulation.step()?.ok_or("the ticker has stopped")?;
                    let value = cycle.outputs.first().map(|event| &event.value);
                    check("the tick", (cycle.time, value), (count, Some(&Value::Float(count))))?;
                }
                Ok(())
            })?;
            Ok(sample.with("round_trips", (hosts.round_trips() - trips) as f64 / events as f64))
        })
    })
}
