//! Dates, units, copies and included files change no result with the placement.

use std::cell::Cell;
use std::fmt::Write;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestRunner;
use sambridge::{Connection, Coupled, Coupling, Event, Launcher, Params, Plan, Reduce, Report};
use sambridge::{Scenario, Settings, Transport, Value};

use crate::placement::{HostProcess, round_trips, test_host};
use crate::{WAYS, connect, seeded};

const UNITS: [&str; 4] = ["W", "kW", "J/min", "Btu/h"];
/// Each with a step in that unit.
const CLOCKS: [(&str, f64); 6] =
    [("h", 0.5), ("h", 0.3), ("min", 20.0), ("s", 1080.0), ("d", 0.025), ("d", 1.0 / 24.0)];
const REDUCTIONS: [Reduce; 4] = [Reduce::Sum, Reduce::Mean, Reduce::Min, Reduce::Max];

#[derive(Clone, Debug)]
struct Member {
    kind: &'static str,
    clock: (&'static str, f64),
    units: [&'static str; 2],
    count: u32,
    /// The hosts count from 1.
    place: usize,
}

#[derive(Clone, Debug)]
struct Joint {
    ends: [usize; 2],
    indices: [&'static str; 2],
    minutes: u32,
    has_field: bool,
    linear: Option<(f64, f64)>,
    reduce: Option<Reduce>,
}

#[derive(Clone, Debug)]
pub struct Study {
    /// The last one is inside an included file.
    members: Vec<Member>,
    joints: Vec<Joint>,
    resolution: Option<u32>,
}

pub fn studies() -> impl Strategy<Value = Study> {
    let kind = select(&["atomic", "end", "start", "split"][..]);
    let units = prop::array::uniform2(select(&UNITS[..]));
    let member = (kind, select(&CLOCKS[..]), units, 1..4u32, 0..4usize)
        .prop_map(|(kind, clock, units, count, place)| Member { kind, clock, units, count, place });
    let indices = select(&[["*", "*"], ["i", "i"], ["i", "i+1"], ["*", "0"], ["0", "*"]][..]);
    let linear = prop::option::weighted(0.3, (select(&[-0.1, 2.0][..]), select(&[0.0, 1.5][..])));
    let reduce = prop::option::weighted(0.5, select(&REDUCTIONS[..]));
    let minutes = select(&[0, 0, 0, 18, 60][..]);
    let joint = (prop::array::uniform2(0..5usize), indices, minutes, any::<bool>(), linear, reduce)
        .prop_map(|(ends, indices, minutes, has_field, linear, reduce)| Joint {
            ends,
            indices,
            minutes,
            has_field,
            linear,
            reduce,
        });
    let resolution = prop::option::weighted(0.3, select(&[1, 420][..]));
    (prop::collection::vec(member, 5), prop::collection::vec(joint, 3..8), resolution).prop_map(
        |(members, mut joints, resolution)| {
            joints.sort_by_key(|joint| joint.ends);
            joints.dedup_by_key(|joint| joint.ends);
            Study { members, joints, resolution }
        },
    )
}

impl Joint {
    fn to_table(&self) -> String {
        let Self { ends: [from, to], indices: [i, j], minutes, .. } = self;
        let port = if self.has_field { "reading', field = 'v" } else { "out" };
        let mut text = format!(
            "{{ to = 'm{to}[{j}].in', from = 'm{from}[{i}].{port}', delay = '{minutes} min'"
        );
        text.extend(
            self.linear.map(|(scale, offset)| format!(", scale = {scale}, offset = {offset}")),
        );
        text.extend(self.reduce.map(|reduce| format!(", reduce = '{reduce}'")));
        text + " }"
    }

    fn to_coupling(&self) -> Coupling {
        let coupling = Coupling::new().delay(f64::from(self.minutes) / 60.0);
        let coupling = if self.has_field { coupling.field("v") } else { coupling };
        let coupling = self.linear.into_iter().fold(coupling, |it, (a, b)| it.scale(a).offset(b));
        self.reduce.into_iter().fold(coupling, Coupling::reduce)
    }
}

impl Study {
    /// The same, with the models grouped otherwise.
    pub fn moved(&self, turn: usize) -> Self {
        let mut moved = self.clone();
        (1..).zip(&mut moved.members).for_each(|(n, it)| it.place = (it.place + n * turn) % 4);
        moved
    }

    /// `hosts` are the keys of `h1` to `h3`. With none, all is in this process.
    pub fn plan(&self, hosts: &[String], launcher: Launcher) -> Plan {
        let folder = tempfile::tempdir().unwrap();
        let write =
            |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
        let host = |place: usize| {
            if (1..=hosts.len()).contains(&place) {
                format!("host = 'h{place}'")
            } else {
                String::new()
            }
        };
        // The copies that `jobs` starts of the run's own types would need the command.
        let builtin_host =
            |like: usize| host(if hosts.len() == 1 { 1 } else { self.members[like].place });
        let joints = Vec::from_iter(self.joints.iter().map(Joint::to_table)).join(", ");
        let mut text =
            self.resolution.map_or(String::new(), |it| format!("resolution = '{it} s'\n"));
        let _ = write!(text, "
            start = 2024-03-31T00:00:00
            timezone = 'Europe/Berlin'
            time_unit = 'h'
            until = 2024-03-31T09:00:00
            seed = 7
            tables.date_format = 'day-first'
            outputs.total = {{ unit = 'MW' }}
            couplings = [{joints}, 'load.p -> m0[*].in', 'jobs.out -> server.in',
                {{ from = 'server.out', to = 'm1[0].in', field = 'time' }},
                {{ from = 'm4[*].out', to = 'total', reduce = 'sum' }}]
            [models.load]
            {}
            type = 'Series'
            params.file = 'load.csv'
            [models.jobs]
            {}
            type = 'Generator'
            params = {{ period = '40 min', start = 2024-03-31T01:00:00, distribution = 'exponential' }}
            [models.server]
            {}
            type = 'Processor'
            time_unit = 'min'
            params = {{ time = 15, distribution = 'exponential' }}
        ", builtin_host(1), builtin_host(2), builtin_host(3));
        write(
            "load.csv",
            "date,p\n,MW\n31/03/2024 00:00,1.5\n31/03/2024 03:20,NA\n31/03/2024 04:20,-2\n",
        );
        for (number, Member { kind, clock: (unit, dt), units, count, place }) in
            self.members.iter().enumerate()
        {
            let params =
                format!("kind = '{kind}', dt = {dt}, units = {units:?}, since = 2024-01-01");
            let _ = write!(text, "[models.m{number}]\n{}\ncount = {count}\n", host(*place));
            let column = if number < 4 { "gain" } else { "cell[1].gain" };
            let rows = String::from_iter((0..*count).map(|copy| format!("{}\n", 11 * copy)));
            write(&format!("{number}.csv"), &format!("{column}\n{rows}"));
            let _ = writeln!(text, "params_file = '{number}.csv'");
            if number < 4 {
                let _ =
                    writeln!(text, "type = 'Mixer'\ntime_unit = '{unit}'\nparams = {{ {params} }}");
                continue;
            }
            let _ = writeln!(text, "scenario = 'inner.toml'\nparams.cell.gain = 5");
            write(
                "inner.toml",
                &format!(
                    "
                time_unit = '{unit}'
                inputs = ['in']
                outputs = ['out', 'reading']
                couplings = ['in -> cell[*].in', 'cell[*].reading -> reading',
                    {{ from = 'cell[i].out', to = 'cell[i+1].in', delay = {dt} }},
                    {{ from = 'cell[*].out', to = 'out', reduce = 'mean' }}]
                models.cell = {{ type = 'Mixer', count = 2, params = {{ {params} }} }}
            "
                )
                .replace("['in']", "{ in = { unit = 'kW' } }"),
            );
        }
        (1..).zip(hosts).for_each(|(number, keys)| _ = writeln!(text, "[hosts.h{number}]\n{keys}"));
        let scenario = Scenario::parse(&text, folder.path().join("study.toml")).unwrap();
        launcher.types(sambridge_tests::catalogue()).prepare(&scenario).unwrap()
    }

    /// Its members and joints in code, with every pair of copies joined.
    pub fn coupled(&self, hosts: &[Connection]) -> Plan {
        let mut top = Coupled::new();
        top.set_time_unit("h").unwrap();
        for (number, Member { kind, clock: (unit, dt), units, count, place }) in
            self.members.iter().enumerate()
        {
            for copy in 0..*count {
                let params = Params::new().with("kind", *kind).with("dt", *dt).with("gain", copy);
                let params = params.with("units", Value::list(*units));
                let model = match hosts.get((place + copy as usize) % 4) {
                    Some(host) => Box::new(host.create("Mixer", params).unwrap()),
                    None => sambridge_tests::catalogue().create("Mixer", params).unwrap(),
                };
                top.add_copy(&format!("m{number}"), copy, model).unwrap();
                top.set_time_unit_of(&format!("m{number}[{copy}]"), unit).unwrap();
            }
        }
        for joint @ &Joint { ends: [from, to], has_field, .. } in &self.joints {
            let port = if has_field { "reading" } else { "out" };
            for (i, j) in (0..self.members[from].count)
                .flat_map(|i| (0..self.members[to].count).map(move |j| (i, j)))
            {
                top.couple_with(
                    &format!("m{from}[{i}].{port}"),
                    &format!("m{to}[{j}].in"),
                    joint.to_coupling(),
                )
                .unwrap();
            }
        }
        let mut settings = Settings::default();
        settings.resolution = self.resolution.map(|seconds| f64::from(seconds) / 3600.0);
        Plan::from_coupled(top, settings).unwrap()
    }
}

/// Every cycle's events and outputs, and the report.
type Outcome = (Vec<[Vec<Event>; 2]>, Report);

/// Returns also the round trips.
fn follow(plan: Plan) -> (Outcome, u64) {
    let (mut run, mut cycles) = (plan.traced(true).start().unwrap(), Vec::new());
    let until = run.until().min(8.0);
    run.run_ahead_to(until);
    while let Some(cycle) = run.step_until(until).unwrap() {
        cycles.push([cycle.events.to_vec(), cycle.outputs.to_vec()]);
    }
    let summary = run.summary().unwrap();
    assert!(summary.report.messages > 50 && summary.time == 8.0);
    let trips = round_trips(&summary);
    ((cycles, summary.report), trips)
}

#[test]
fn a_study_with_every_key_is_the_same_in_every_placement() {
    let hosts = [(); 3].map(|()| HostProcess::start());
    let standing = Vec::from_iter(hosts.iter().map(|host| format!("address = '{}'", host.address)));
    let trips = [(); 2].map(|()| Cell::new(0));
    let check = |(study, transport, jobs): (Study, Transport, bool)| {
        let expected = follow(study.plan(&[], Launcher::new())).0;
        prop_assert!(expected.0.iter().any(|[_, outputs]| !outputs.is_empty()));
        for (trips, lockstep) in trips.iter().zip([false, true]) {
            let plan = study.plan(&standing, Launcher::new().transport(transport));
            let (outcome, count) = follow(plan.lockstep(lockstep));
            prop_assert_eq!(&outcome, &expected, "lockstep: {}", lockstep);
            trips.set(trips.get() + count);
        }
        if jobs {
            let started = [format!("command = [{:?}]", test_host())];
            prop_assert_eq!(follow(study.plan(&started, Launcher::new().jobs(3))).0, expected);
        }
        Ok(())
    };
    let transports = select(&[Transport::Auto, Transport::Grpc][..]);
    TestRunner::new(seeded(24))
        .run(&(studies(), transports, prop::bool::weighted(0.3)), check)
        .unwrap();
    assert!(2 * trips[0].get() < trips[1].get(), "the hosts have not run ahead: {trips:?}");
}

#[test]
fn hosts_that_can_change_no_message_and_keep_no_clock_apart_give_the_same() {
    let hosts = [(); 3].map(|()| HostProcess::start());
    let check = |(study, ways): (Study, [_; 3])| {
        let connections =
            Vec::from_iter(hosts.iter().zip(ways).map(|(it, way)| connect(&it.address, way)));
        let [hosted, local] = [&connections[..], &[]].map(|hosts| follow(study.coupled(hosts)).0);
        prop_assert_eq!(hosted, local);
        Ok(())
    };
    let ways = prop::array::uniform3(select(&WAYS[..]));
    TestRunner::new(seeded(16)).run(&(studies(), ways), check).unwrap();
}
