//! Two Python processes that exchange a float each step. Each puts out one more than it got in the
//! step before, so the value of step k is k only if no exchange was missed.

use std::path::Path;
use std::process::Command;

use sambridge::{Coupled, HostSpec, Params, Simulation, Value};

use crate::case::check;
use crate::hosts::Link;
use crate::peer::Peer;
use crate::{Case, Context, Sample};

/// The steps of an iteration. mosaik runs a world only once, so a single step would be all start.
const STEPS: u64 = 100;
const PEERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers");
const HELICS_CORES: [&str; 6] = ["ipc", "udp", "tcp", "tcpss", "zmq", "zmqss"];

pub(super) fn cases(context: &Context) -> Vec<Case> {
    let mut cases = Vec::from(["cache", "no-cache"].map(|cache| peer(context, "mosaik", cache)));
    cases.extend([Link::Grpc, Link::Shm].map(|link| ours(context, link)));
    cases.extend(HELICS_CORES.map(|core| peer(context, "helics", core)));
    cases
}

fn peer(context: &Context, name: &'static str, setting: &'static str) -> Case {
    let python = context.checkout.clone().unwrap_or_default().join(".venv/bin/python");
    let id = format!("exchange/{name}/{setting}");
    // HELICS's udp core listens on every interface whatever it is told, so it gets a
    // network of its own.
    let isolated = setting == "udp";
    let case = Case::needing(context, &format!("build/bench/{name}"), id, move |packages| {
        let mut command = if isolated { isolating(&python) } else { Command::new(&python) };
        command.arg(format!("{PEERS}/exchange_{name}.py")).arg(setting).env("PYTHONPATH", packages);
        let mut peer = Peer::start(&mut command)?;
        Ok(move |iterations| Ok(peer.ask(iterations * STEPS)?.with("events", STEPS as f64)))
    });
    let can_isolate = || isolating("true".as_ref()).output().is_ok_and(|end| end.status.success());
    if isolated && case.missing.is_none() && !can_isolate() {
        return Case { missing: Some("`unshare` cannot make a private network".into()), ..case };
    }
    case
}

fn isolating(program: &Path) -> Command {
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--net"]).arg(program);
    command
}

fn ours(context: &Context, link: Link) -> Case {
    let id = format!("exchange/sambridge/{}", link.name());
    Case::needing(context, ".venv/bin/sambridge", id, move |command| {
        let host = HostSpec::python(Path::new(PEERS).join("exchange_sambridge.py"))
            .interpreter(command.with_file_name("python"));
        let hosts = [link.connect("a", &host)?, link.connect("b", &host)?];
        let mut top = Coupled::new();
        top.add("a", hosts[0].create("Partner", Params::new())?)?;
        top.add("b", hosts[1].create("Partner", Params::new())?)?;
        top.add_output("out")?.couple("a.out", "b.in")?.couple("b.out", "a.in")?;
        top.couple("a.out", "out")?.couple("b.out", "out")?;
        let (mut simulation, mut steps) = (Simulation::new(top)?, 0);
        Ok(move |iterations| {
            let trips = || hosts.iter().map(|host| host.traffic().round_trips).sum::<u64>();
            let (before, mut right) = (trips(), 0);
            steps += iterations * STEPS;
            let sample = Sample::time(|| {
                simulation.run_ahead_to(steps as f64);
                while let Some(cycle) = simulation.step_until(steps as f64)? {
                    let step = Value::Float(cycle.time);
                    right += cycle.outputs.iter().filter(|event| event.value == step).count();
                }
                Ok(())
            })?;
            check("right values", right as u64, 2 * iterations * STEPS)?;
            let trips = (trips() - before) as f64 / iterations as f64;
            Ok(sample.with("events", STEPS as f64).with("round_trips", trips))
        })
    })
}
