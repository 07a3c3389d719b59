//! One event of a model in another process: its output, which reaches the root, and its internal
//! transition.

use std::process::Command;

use sambridge::{Connection, Coupled, HostSpec, Params, Value};

use crate::case::check;
use crate::hosts::{Hosts, Link, simulate};
use crate::peer::Peer;
use crate::{Case, Context, Result, Sample};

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
    cases.extend([Kind::Pure, Kind::Impure, Kind::Fed].map(|kind| on_java(context, kind)));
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

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::Pure => "pure",
            Self::Impure => "impure",
            Self::Fed => "impure-fed",
        }
    }
}

fn case(context: &Context, link: Link, kind: Kind) -> Case {
    let host = HostSpec::command([context.worker.clone(), "--serve".into()]);
    Case::new(format!("event/{}/{}", kind.name(), link.name()), move || {
        events(link.connect("host", &host)?, kind)
    })
}

fn on_java(context: &Context, kind: Kind) -> Case {
    Case::needing(
        context,
        "build/java/sambridge.jar",
        format!("event/{}/java-shm", kind.name()),
        move |jar| {
            let classpath =
                format!("{}:{}", jar.display(), jar.with_file_name("examples").display());
            let host =
                HostSpec::command(["java", "-cp", &classpath, "sambridge.Host", "peers.Ticker"]);
            let mut trial = events(Link::Shm.connect("host", &host)?, kind)?;
            // Until the JVM has compiled its code.
            trial(300_000).map(|_| trial)
        },
    )
}

fn events(host: Connection, kind: Kind) -> Result<impl FnMut(u64) -> Result<Sample> + use<>> {
    let (mut top, params) = (Coupled::new(), || Params::new().with("pure", kind == Kind::Pure));
    top.add("ticker", host.create("Ticker", params())?)?;
    if kind == Kind::Fed {
        top.add("feeder", Hosts::none().create(None, "Ticker", params())?)?
            .couple("feeder.out", "ticker.in")?;
    }
    top.add_output("out")?.couple("ticker.out", "out")?;
    let (mut simulation, mut count) = (simulate(top, true)?, 0.0);
    Ok(move |events| {
        let trips = host.traffic().round_trips;
        let sample = Sample::time(|| {
            for _ in 0..events {
                count += 1.0;
                let cycle = simulation.step()?.ok_or("the ticker has stopped")?;
                let value = cycle.outputs.first().map(|event| &event.value);
                check("the tick", (cycle.time, value), (count, Some(&Value::Float(count))))?;
            }
            Ok(())
        })?;
        Ok(sample.with("round_trips", (host.traffic().round_trips - trips) as f64 / events as f64))
    })
}
