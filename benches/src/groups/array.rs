//! A 64 MiB array on its way to another process, against a copy within one.

use std::hint::black_box;

use sambridge::{Coupled, Params};

use crate::case::check;
use crate::hosts::{Hosts, Link, simulate};
use crate::models::array::numbers;
use crate::{Case, Context, Sample};

pub(super) fn cases(context: &Context) -> Vec<Case> {
    let length = context.size(64 << 20, 1 << 20) / size_of::<f64>();
    let mut cases = vec![memcpy(length)];
    for link in Link::BOTH {
        cases.push(transfer(context, length, link, "root-to-host", None));
        cases.push(transfer(context, length, link, "host-to-host", Some(1)));
    }
    cases
}

fn memcpy(length: usize) -> Case {
    Case::new("array/in-process/memcpy".into(), move || {
        // All three are written here, so that no page is first touched while timed.
        let sources: [Vec<f64>; 2] = [0, 1].map(|time| numbers(length, time).collect());
        let (mut target, mut turn) = (sources[0].clone(), 0);
        Ok(move |copies| {
            let sample = Sample::time(|| {
                for _ in 0..copies {
                    turn = 1 - turn;
                    black_box(&mut target).copy_from_slice(black_box(&sources[turn]));
                }
                Ok(())
            })?;
            check("the copy is whole", target == sources[turn], true)?;
            Ok(sample)
        })
    })
}

fn transfer(context: &Context, length: usize, link: Link, way: &str, from: Option<usize>) -> Case {
    let worker = context.worker.clone();
    Case::new(format!("array/{way}/{}", link.name()), move || {
        let hosts = Hosts::start(&worker, from.map_or(1, |host| host + 1), link)?;
        let params = Params::new().with("length", length as i64);
        let mut top = Coupled::new();
        top.add("sender", hosts.create(from, "ArraySender", params)?)?;
        top.add("receiver", hosts.create(Some(0), "ArrayReceiver", Params::new())?)?;
        top.couple("sender.out", "receiver.in")?;
        let (mut simulation, mut sent) = (simulate(top, true)?, 0);
        Ok(move |arrays| {
            sent += arrays;
            let sample = Sample::time(|| Ok(simulation.run_until(sent as f64).map(drop)?))?;
            let result = simulation.report()?.results.remove("receiver").ok_or("no array came")?;
            check("arrays, and right numbers in the last", result.decode()?, (sent, length))?;
            Ok(sample)
        })
    })
}
