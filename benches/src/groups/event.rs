//! One event of a model in another process: its output, which reaches the root, and its internal
//! transition.

use sambridge::{Coupled, Params, Simulation, Value};

use crate::case::check;
use crate::hosts::{Hosts, Link};
use crate::{Case, Context, Sample};

pub(super) fn cases(context: &Context) -> Vec<Case> {
    let on = |link| [true, false].map(|pure| case(context, link, pure));
    let mut cases = Vec::from(on(Link::Shm));
    cases.extend(on(Link::Grpc));
    cases
}

fn case(context: &Context, link: Link, pure: bool) -> Case {
    let id = format!("event/{}/{}", if pure { "pure" } else { "impure" }, link.name());
    let worker = context.worker.clone();
    Case::new(id, move || {
        let hosts = Hosts::start(&worker, 1, link)?;
        let mut top = Coupled::new();
        top.add("ticker", hosts.create(Some(0), "Ticker", Params::new().with("pure", pure))?)?;
        top.add_output("out")?.couple("ticker.out", "out")?;
        let (mut simulation, mut count) = (Simulation::new(top)?, 0.0);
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
