//! Placement never changes a result.

use std::cell::Cell;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use sambridge::{Connection, Coupled, Launcher, Plan, Run, Scenario, Settings, Summary, Transport};
use sambridge_tests::roles::Role;

use crate::hierarchy::{COUPLED_INPUTS, Leaf, Slack, Tree, network, tree};
use crate::reference::{Outcome, simulate};
use crate::{WAYS, connect, seeded};

#[derive(Debug)]
pub struct Case {
    pub tree: Tree,
    pub inputs: Vec<(f64, &'static str, i64)>,
    /// Points per time unit of the resolution, if there is one.
    grid: Option<f64>,
    /// The times that the run is taken to in turn, and whether models may run ahead on the way.
    pub stretches: Vec<(f64, bool)>,
}

/// Times are multiples of `1 / per_unit`, up to `last` of them.
pub fn cases(
    trees: impl Strategy<Value = Tree>,
    grid: Option<f64>,
    per_unit: f64,
    last: u8,
) -> impl Strategy<Value = Case> {
    let time = move || (0..last).prop_map(move |units| f64::from(units) / per_unit);
    let input = (time(), prop::sample::select(&COUPLED_INPUTS[..]), 0..100i64);
    let stretches = prop::collection::vec((time(), prop::bool::weighted(0.7)), 0..3);
    (trees, prop::collection::vec(input, 0..6), stretches).prop_map(
        move |(tree, inputs, mut stretches)| {
            stretches.sort_by(|a, b| a.0.total_cmp(&b.0));
            stretches.push((f64::from(last) / per_unit, true));
            Case { tree, inputs, grid, stretches }
        },
    )
}

pub fn hierarchies() -> impl Strategy<Value = Case> {
    let grid = prop::sample::select(&[None, None, Some(10.0), Some(1000.0)][..]);
    grid.prop_flat_map(|grid| cases(tree(), grid, 10.0, 60))
}

/// The reference adds times as floats, so they are either exact or rounded.
fn networks(slack: Slack, special: Option<Role>) -> impl Strategy<Value = Case> {
    let times = prop::sample::select(
        &[(None, 4.0), (None, 4.0), (Some(10.0), 10.0), (Some(1000.0), 10.0)][..],
    );
    times.prop_flat_map(move |(grid, per_unit)| {
        cases(network(slack, special, 1.0 / per_unit), grid, per_unit, 120)
    })
}

pub fn any_network() -> impl Strategy<Value = Case> {
    let slack =
        prop::sample::select(&[Slack::OneWay, Slack::Delays, Slack::Steps, Slack::Chance][..]);
    let special =
        prop::sample::select(&[None, None, Some(Role::Acceptor(50)), Some(Role::Failing(50))][..]);
    (slack, special).prop_flat_map(|(slack, special)| networks(slack, special))
}

impl Case {
    pub fn expected(&self) -> Outcome {
        simulate(&self.tree, &self.inputs, self.stretches.last().unwrap().0, self.grid)
    }

    fn run(&self, model: Coupled) -> Outcome {
        self.follow(self.plan_of(model)).0
    }

    pub fn plan_of(&self, model: Coupled) -> Plan {
        let mut settings = Settings::default();
        settings.resolution = self.grid.map(f64::recip);
        Plan::from_coupled(model, settings).unwrap()
    }

    /// `hosts` are the keys of `h1` to `h3`.
    pub fn plan(&self, hosts: &[String], launcher: Launcher) -> Plan {
        self.plan_moved(hosts, launcher, 0)
    }

    /// The same, with the models grouped otherwise. With no hosts, all are in this process.
    pub fn plan_moved(&self, hosts: &[String], launcher: Launcher, turn: usize) -> Plan {
        let mut text =
            self.grid.map_or(String::new(), |grid| format!("resolution = {}\n", 1.0 / grid));
        self.tree.write("", &mut text);
        let moved = |(n, line): (usize, &str)| match line.strip_prefix("host = 'h") {
            Some(_) if hosts.is_empty() => String::new(),
            Some(_) if turn > 0 => format!("host = 'h{}'\n", 1 + (n * turn / 5) % hosts.len()),
            _ => format!("{line}\n"),
        };
        text = text.lines().enumerate().map(moved).collect();
        for (number, keys) in (1..).zip(hosts) {
            text += &format!("[hosts.h{number}]\n{keys}\n");
        }
        let launcher = launcher.types(sambridge_tests::catalogue());
        launcher.prepare(&Scenario::parse(&text, "random.toml").unwrap()).unwrap()
    }

    /// Returns also the summary, unless the run fails.
    pub fn follow(&self, plan: Plan) -> (Outcome, Option<Summary>) {
        let (mut run, mut cycles) = (plan.traced(true).start().unwrap(), Vec::new());
        self.inputs.iter().for_each(|(time, port, value)| run.inject(*time, *port, value).unwrap());
        let mut advance = |run: &mut Run, (until, ahead): (f64, bool)| {
            ahead.then(|| run.run_ahead_to(until));
            while let Some(cycle) = run.step_until(until)? {
                cycles.push((cycle.time, cycle.events.to_vec(), cycle.outputs.to_vec()));
            }
            run.summary()
        };
        let summaries = self.stretches.iter().map(|&stretch| advance(&mut run, stretch));
        match summaries.collect::<sambridge::Result<Vec<_>>>().map(|mut all| all.pop().unwrap()) {
            Ok(summary) => {
                assert_eq!(summary.cycles, cycles.len() as u64);
                let Summary { time, report, .. } = summary.clone();
                let (results, transitions, messages) =
                    (report.results, report.transitions, report.messages);
                (
                    Outcome { cycles, results, transitions, messages, time, failure: None },
                    Some(summary),
                )
            }
            Err(error) => {
                let failure = Some(error.model().map_or(error.to_string(), str::to_owned));
                (
                    Outcome { cycles, time: error.time().unwrap(), failure, ..Outcome::default() },
                    None,
                )
            }
        }
    }
}

pub fn test_host() -> PathBuf {
    // An example, which `cargo test --workspace` builds anew unless it is given `--test`.
    let program = std::env::current_exe().unwrap().with_file_name("../examples/test-host");
    assert!(program.exists(), "run `cargo build --workspace --examples`");
    program
}

pub struct HostProcess {
    child: Child,
    pub address: String,
}

impl HostProcess {
    pub fn start() -> Self {
        let mut command = Command::new(test_host());
        let mut child =
            command.args(["--listen", "127.0.0.1:0"]).stdout(Stdio::piped()).spawn().unwrap();
        let line = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { child, address: line.strip_prefix("listening on ").unwrap().into() }
    }
}

impl Drop for HostProcess {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

pub fn addresses(hosts: &[HostProcess]) -> Vec<String> {
    hosts.iter().map(|host| format!("address = '{}'", host.address)).collect()
}

pub fn place(leaf: &Leaf, host: Option<&Connection>) -> sambridge::Component {
    host.map_or_else(|| leaf.create(), |host| host.create("Chaos", leaf.params()).unwrap().into())
}

pub fn round_trips(summary: &Summary) -> u64 {
    summary.hosts.iter().map(|(_, traffic)| traffic.round_trips).sum()
}

#[test]
fn flat_and_wrapped_hierarchies_agree_with_the_reference() {
    let transitions = Cell::new(0);
    let check = |case: Case| {
        let expected = case.expected();
        transitions.set(transitions.get() + expected.transitions);
        for wrap in [false, true] {
            let model = case.tree.build(wrap, &Leaf::create);
            prop_assert_eq!(&case.run(model), &expected, "wrapped: {}", wrap);
        }
        Ok(())
    };
    TestRunner::new(seeded(200)).run(&hierarchies(), check).unwrap();
    assert!(transitions.get() > 20_000, "the models hardly ran: {}", transitions.get());
    TestRunner::new(seeded(40)).run(&any_network(), check).unwrap();
}

#[test]
fn scenarios_placed_at_random_on_real_hosts_agree_with_the_reference() {
    let hosts = [(); 3].map(|()| HostProcess::start());
    let [ended, failed] = [(); 2].map(|()| Cell::new(0));
    let check = |(case, lockstep): (Case, bool)| {
        let expected = case.expected();
        for transport in [Transport::Auto, Transport::Grpc] {
            let plan = case.plan(&addresses(&hosts), Launcher::new().transport(transport));
            let (outcome, summary) = case.follow(plan.lockstep(lockstep));
            prop_assert_eq!(&outcome, &expected, "{:?}", transport);
            failed.set(failed.get() + u32::from(summary.is_none()));
            let Some(summary) = summary else { continue };
            ended.set(ended.get() + u32::from(summary.ended_early.is_some()));
            for (_, traffic) in &summary.hosts {
                let is_shared = traffic.transport == sambridge::TransportKind::SharedMemory;
                assert_eq!(is_shared, transport == Transport::Auto);
                assert!(
                    !lockstep || traffic.round_trips <= 2 * summary.cycles + 4,
                    "a frame per phase"
                );
            }
        }
        Ok(())
    };
    TestRunner::new(seeded(32)).run(&(hierarchies(), prop::bool::weighted(0.3)), check).unwrap();
    TestRunner::new(seeded(64)).run(&(any_network(), prop::bool::weighted(0.1)), check).unwrap();
    assert!(ended.get() >= 8 && failed.get() >= 8, "{ended:?} have ended, {failed:?} failed");
}

#[test]
fn hosts_do_run_ahead_where_paths_lead_one_way_or_loops_have_delays_or_steps() {
    let hosts = [(); 3].map(|()| HostProcess::start());
    for (slack, most) in [(Slack::OneWay, 0.25), (Slack::Delays, 0.5), (Slack::Steps, 0.5)] {
        let trips = [(); 2].map(|()| Cell::new(0));
        let check = |mut case: Case| {
            case.stretches.drain(..case.stretches.len() - 1);
            for (trips, lockstep) in trips.iter().zip([false, true]) {
                let plan = case.plan(&addresses(&hosts), Launcher::new());
                let (outcome, summary) = case.follow(plan.lockstep(lockstep));
                prop_assert_eq!(outcome, case.expected());
                trips.set(trips.get() + round_trips(&summary.unwrap()));
            }
            Ok(())
        };
        TestRunner::new(seeded(12)).run(&networks(slack, None), check).unwrap();
        let [ahead, lockstep] = trips.map(|trips| trips.get() as f64);
        assert!(
            ahead < most * lockstep,
            "{slack:?}: {ahead} round trips, and {lockstep} in lockstep"
        );
    }
}

#[test]
fn scenarios_placed_by_jobs_agree_with_the_reference() {
    let (keys, copies) = (format!("command = [{:?}]", test_host()), Cell::new(0));
    let check = |(mut case, jobs): (Case, usize)| {
        for (_, child) in &mut case.tree.children {
            if let crate::hierarchy::Node::Atomic(leaf) = child {
                leaf.place = leaf.place.min(1);
            }
        }
        let plan =
            case.plan(&[keys.clone(), keys.clone(), keys.clone()], Launcher::new().jobs(jobs));
        copies.set(copies.get() + plan.hosts().filter(|host| host.name().contains('#')).count());
        prop_assert_eq!(case.follow(plan).0, case.expected());
        Ok(())
    };
    let cases = prop_oneof![1 => hierarchies(), 3 => any_network()];
    TestRunner::new(seeded(20)).run(&(cases, 2..4usize), check).unwrap();
    assert!(copies.get() >= 15, "only {copies:?} copies were started");
}

#[test]
fn proxies_inside_adapters_agree_with_the_reference_at_every_level_of_the_protocol() {
    let hosts = [(); 3].map(|()| HostProcess::start());
    let ways = || prop::array::uniform3(prop::sample::select(&WAYS[..]));
    let check = |(case, ways): (Case, [_; 3])| {
        let connections: Vec<_> =
            hosts.iter().zip(ways).map(|(host, way)| connect(&host.address, way)).collect();
        let model = case.tree.build(true, &|leaf| place(leaf, connections.get(leaf.place)));
        prop_assert_eq!(case.run(model), case.expected());
        Ok(())
    };
    TestRunner::new(seeded(32)).run(&(hierarchies(), ways()), check).unwrap();
    TestRunner::new(seeded(16)).run(&(any_network(), ways()), check).unwrap();
}

#[test]
fn output_runs_exactly_once_for_each_internal_or_confluent_transition_on_any_host() {
    let host = HostProcess::start();
    let check = |(case, way): (Case, _)| {
        let host = connect(&host.address, way);
        let model = case.tree.build(true, &|leaf| {
            place(&Leaf { pure: false, ..*leaf }, Some(&host).filter(|_| leaf.place > 0))
        });
        for (path, counts) in case.run(model).results {
            prop_assert_eq!(counts.get("outputs"), counts.get("events"), "{}", path);
        }
        Ok(())
    };
    let ways = prop::sample::select(&WAYS[..]);
    TestRunner::new(seeded(24)).run(&(hierarchies(), ways), check).unwrap();
}
