//! How long after its due time a cycle starts in real time, at a thousand cycles a second.

use sambridge::{Coupled, Params, RealTime, Simulation};

use crate::case::check;
use crate::hosts::{Hosts, Link};
use crate::{Case, Context, Sample};

const CYCLES_PER_SECOND: f64 = 1000.0;

pub(super) fn cases(context: &Context) -> Vec<Case> {
    [None, Some(Link::Shm), Some(Link::Grpc)].map(|link| case(context, link)).into()
}

fn case(context: &Context, link: Option<Link>) -> Case {
    let id = format!("lateness/ticker/{}", link.map_or("in-process", |link| link.name()));
    let (worker, cycles) = (context.worker.clone(), context.size(5000, 10));
    let once = move || {
        let hosts = Hosts::start(&worker, link.iter().len(), link.unwrap_or(Link::Shm))?;
        let mut top = Coupled::new();
        top.add(
            "ticker",
            hosts.create(link.map(|_| 0), "Ticker", Params::new().with("pure", false))?,
        )?;
        let (mut simulation, mut real_time) =
            (Simulation::new(top)?, RealTime::new(CYCLES_PER_SECOND)?);
        let mut lateness = Vec::with_capacity(cycles);
        let sample = Sample::time(|| {
            while real_time.step_until(&mut simulation, cycles as f64)?.is_some() {
                lateness.push(real_time.pacing().last);
            }
            Ok(())
        })?;
        check("the cycles", lateness.len(), cycles)?;
        lateness.sort();
        let shares = [("median_seconds", 50), ("p99_seconds", 99), ("worst_seconds", 100)];
        Ok(shares.into_iter().fold(sample, |sample, (name, percent)| {
            sample.with(name, lateness[(cycles - 1) * percent / 100].as_secs_f64())
        }))
    };
    Case { once: true, ..Case::repeating(id, once) }
}
