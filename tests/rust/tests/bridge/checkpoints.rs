//! A run that is stopped and resumed, under any placement, is the run that was never stopped.

use std::cell::Cell;
use std::path::Path;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestRunner;
use sambridge::builtin::Generator;
use sambridge::{Catalogue, Checkpoint, Checkpoints, Component, Connection, Coupled, Coupling};
use sambridge::{Continuous, ContinuousAdapter, Direction, Held, Method, State, Threshold};
use sambridge::{ErrorKind, Fault, Inputs, Interface, Launcher, Model, ModelType, Outputs};
use sambridge::{Params, Plan, Settings, Transport, Value};

use crate::hierarchy::Leaf;
use crate::placement::{Case, HostProcess, addresses, any_network, hierarchies, place};
use crate::reference::Outcome;
use crate::studies::{Study, studies};
use crate::{WAYS, connect, host, seeded};

/// One of the runs that make the whole.
#[derive(Clone, Debug)]
struct Leg {
    /// How the models are moved among the hosts. With 3, all are in this process.
    turn: usize,
    transport: Transport,
    lockstep: bool,
    every: Option<f64>,
    /// After so many cycles it is asked to stop, or else is dropped with no last checkpoint.
    cycles: usize,
    crashes: bool,
}

fn legs() -> impl Strategy<Value = Vec<Leg>> {
    let transports = select(&[Transport::Auto, Transport::Grpc][..]);
    let every = prop::option::of(select(&[0.1, 0.75, 2.0][..]));
    let leg = (0..4usize, transports, prop::bool::weighted(0.3), every, 0..60usize, any::<bool>());
    let leg = leg.prop_map(|(turn, transport, lockstep, every, cycles, crashes)| Leg {
        turn,
        transport,
        lockstep,
        every,
        cycles,
        crashes,
    });
    prop::collection::vec(leg, 2..5).prop_map(|mut legs| {
        legs.last_mut().unwrap().cycles = usize::MAX;
        legs
    })
}

impl Leg {
    fn hosts(&self, standing: &[String]) -> Vec<String> {
        if self.turn == 3 { Vec::new() } else { standing.to_vec() }
    }
}

#[derive(Default)]
struct Counts {
    resumed: Cell<u32>,
    replayed: Cell<usize>,
}

/// The whole run, made of `legs`.
fn follow(
    legs: &[Leg],
    plan: impl Fn(&Leg) -> Plan,
    (inputs, until): (&[(f64, &str, i64)], f64),
    counts: &Counts,
) -> Outcome {
    let (folder, mut cycles) = (tempfile::tempdir().unwrap(), Vec::new());
    for leg in legs {
        let checkpoints =
            leg.every.into_iter().fold(Checkpoints::new(folder.path()), Checkpoints::every);
        let plan =
            plan(leg).traced(true).lockstep(leg.lockstep).checkpoints(checkpoints.clone()).unwrap();
        let resumed = Checkpoint::open(folder.path()).ok();
        let mut run = resumed.iter().try_fold(plan, Plan::resume).unwrap().start().unwrap();
        cycles.truncate(run.simulation().cycles() as usize);
        match resumed {
            Some(_) => counts.resumed.set(counts.resumed.get() + 1),
            None => inputs
                .iter()
                .for_each(|(time, port, value)| run.inject(*time, *port, value).unwrap()),
        }
        run.run_ahead_to(until);
        for count in 0.. {
            match count == leg.cycles {
                true if leg.crashes => break,
                true => checkpoints.request_stop(),
                false => {}
            }
            match run.step_until(until) {
                Ok(Some(it)) => cycles.push((it.time, it.events.to_vec(), it.outputs.to_vec())),
                Ok(None) if leg.cycles < usize::MAX => break,
                Ok(None) => {
                    let summary = run.summary().unwrap();
                    assert_eq!(summary.cycles, cycles.len() as u64);
                    counts.replayed.set(counts.replayed.get() + summary.checkpoints.replayed.len());
                    let (time, report) = (summary.time, summary.report);
                    let (results, transitions, messages) =
                        (report.results, report.transitions, report.messages);
                    return Outcome { cycles, results, transitions, messages, time, failure: None };
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => break,
                Err(error) => {
                    let failure = Some(error.model().map_or(error.to_string(), str::to_owned));
                    return Outcome {
                        cycles,
                        time: error.time().unwrap_or_else(|| panic!("{error}")),
                        failure,
                        ..Outcome::default()
                    };
                }
            }
        }
    }
    unreachable!("the last leg runs to the end")
}

impl Counts {
    fn check(&self) {
        let (resumed, replayed) = (self.resumed.get(), self.replayed.get());
        assert!(resumed > 10 && replayed > 10, "{resumed} resumed, {replayed} replayed");
    }
}

fn course(case: &Case) -> (&[(f64, &str, i64)], f64) {
    (&case.inputs, case.stretches.last().unwrap().0)
}

#[test]
fn a_run_that_is_resumed_under_other_placements_agrees_with_the_reference() {
    let hosts = [(); 3].map(|()| HostProcess::start());
    let (standing, counts) = (addresses(&hosts), Counts::default());
    let check = |(case, legs): (Case, Vec<Leg>)| {
        let plan = |leg: &Leg| {
            let launcher = Launcher::new().transport(leg.transport);
            case.plan_moved(&leg.hosts(&standing), launcher, leg.turn)
        };
        prop_assert_eq!(follow(&legs, plan, course(&case), &counts), case.expected());
        Ok(())
    };
    TestRunner::new(seeded(40))
        .run(&(prop_oneof![any_network(), hierarchies()], legs()), check)
        .unwrap();
    counts.check();
}

#[test]
fn so_does_one_whose_structure_changes() {
    let hosts = [(); 3].map(|()| HostProcess::start());
    let counts = Counts::default();
    let check = |(case, legs): (Case, Vec<Leg>)| {
        let plan = |leg: &Leg| {
            let mut standing = addresses(&hosts);
            standing.rotate_left(leg.turn % 3);
            case.plan_moved(&standing, Launcher::new().transport(leg.transport), leg.turn)
        };
        prop_assert_eq!(follow(&legs, plan, course(&case), &counts), case.expected());
        Ok(())
    };
    TestRunner::new(seeded(24)).run(&(crate::changes::cases(), legs()), check).unwrap();
    counts.check();
}

#[test]
fn so_does_one_with_proxies_inside_adapters() {
    let (server, counts) = (host(sambridge_tests::catalogue()), Counts::default());
    let check = |(case, legs, wrap, ways): (Case, Vec<Leg>, bool, [_; 2])| {
        let plan = |leg: &Leg| {
            let hosts = ways.map(|way| connect(server.address(), way));
            let placed = Cell::new(leg.turn);
            let create = |leaf: &Leaf| place(leaf, hosts.get(placed.replace(placed.get() + 1) % 3));
            case.plan_of(case.tree.build(wrap, &create))
        };
        prop_assert_eq!(follow(&legs, plan, course(&case), &counts), case.expected());
        Ok(())
    };
    let ways = prop::array::uniform2(select(vec![WAYS[0], WAYS[1], (Transport::Auto, 6), WAYS[5]]));
    TestRunner::new(seeded(16)).run(&(hierarchies(), legs(), any::<bool>(), ways), check).unwrap();
    counts.check();
}

fn whole(plan: impl Fn(&Leg) -> Plan, until: f64) -> Outcome {
    let leg = Leg {
        turn: 3,
        transport: Transport::Auto,
        lockstep: true,
        every: None,
        cycles: usize::MAX,
        crashes: false,
    };
    follow(&[leg], plan, (&[], until), &Counts::default())
}

#[test]
fn so_does_a_study_with_series_units_clocks_delays_and_reductions() {
    let hosts = [(); 3].map(|()| HostProcess::start());
    let (standing, counts) = (addresses(&hosts), Counts::default());
    let check = |(study, legs): (Study, Vec<Leg>)| {
        let plan = |leg: &Leg| {
            study
                .moved(leg.turn)
                .plan(&leg.hosts(&standing), Launcher::new().transport(leg.transport))
        };
        prop_assert_eq!(follow(&legs, plan, (&[], 8.0), &counts), whole(plan, 8.0));
        Ok(())
    };
    TestRunner::new(seeded(16)).run(&(studies(), legs()), check).unwrap();
    counts.check();
}

#[test]
fn the_run_keeps_the_inputs_for_hosts_that_cannot_save() {
    let (server, counts) = (host(sambridge_tests::catalogue()), Counts::default());
    let check = |(study, legs, ways): (Study, Vec<Leg>, [_; 3])| {
        let plan = |_: &Leg| study.coupled(&ways.map(|way| connect(server.address(), way)));
        prop_assert_eq!(
            follow(&legs, plan, (&[], 8.0), &counts),
            whole(|_| study.coupled(&[]), 8.0)
        );
        Ok(())
    };
    let ways = prop::array::uniform3(select(&WAYS[..]));
    TestRunner::new(seeded(10)).run(&(studies(), legs(), ways), check).unwrap();
    counts.check();
}

/// Each time unit it puts out a number on `b`, `a` and `b`, made of all that it has had, as that was sent.
#[derive(Default)]
struct Weaver {
    state: i64,
    left: f64,
}

impl Model for Weaver {
    fn interface(&self) -> Interface {
        Interface::new().input("x").input("y").output("a").output("b")
    }

    fn time_advance(&self) -> f64 {
        self.left
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok((0..)
            .zip(["b", "a", "b"])
            .try_for_each(|(n, port)| outputs.send(port, &(self.state + n)))?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        (self.state, self.left) = (self.state + 7, 1.0);
        Ok(())
    }

    fn external_transition(&mut self, elapsed: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.left -= elapsed;
        for (port, value) in inputs.as_sent() {
            self.state = (self.state * 31 + value.decode::<i64>()? + port as i64) % 1_000_003;
        }
        Ok(())
    }
}

#[test]
fn the_order_across_ports_outlasts_a_delay_and_a_replay() {
    let server = host(Catalogue::new().with(ModelType::new("Weaver", |_| Ok(Weaver::default()))));
    let plan = |leg: &Leg| {
        let hosts = [(); 2].map(|()| connect(server.address(), WAYS[0]));
        let mut top = Coupled::new();
        for (n, name) in ["p", "q", "r"].into_iter().enumerate() {
            let remote = |host: &Connection| host.create("Weaver", Params::new()).unwrap().into();
            let host = hosts.get((leg.turn + n * leg.turn / 2) % 3);
            top.add(name, host.map_or_else(|| Component::from(Weaver::default()), remote)).unwrap();
        }
        for (from, to) in [
            ("p.a", "q.x"),
            ("p.b", "q.y"),
            ("p.b", "r.x"),
            ("q.a", "r.y"),
            ("q.b", "r.x"),
            ("r.a", "p.x"),
        ] {
            top.couple_with(from, to, Coupling::new().delay(2.5)).unwrap();
        }
        Plan::from_coupled(top, Settings::default()).unwrap()
    };
    let expected = whole(plan, 50.0);
    let check = |legs: Vec<Leg>| {
        prop_assert_eq!(&follow(&legs, plan, (&[], 50.0), &Counts::default()), &expected);
        Ok(())
    };
    TestRunner::new(seeded(12)).run(&legs(), check).unwrap();
}

/// Ends the run at time 1, and no longer says so after a second cycle at that time.
struct Fickle(i64);

impl Model for Fickle {
    fn interface(&self) -> Interface {
        Interface::new()
    }

    fn time_advance(&self) -> f64 {
        if self.0 == 1 { 0.0 } else { 1.0 }
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.0 += 1;
        Ok(())
    }

    fn output(&self, _: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(())
    }

    fn external_transition(&mut self, _: f64, _: &Inputs<'_>) -> Result<(), Fault> {
        Ok(())
    }

    fn ends_run(&self) -> bool {
        self.0 == 1
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        Ok(Some(self.0.into()))
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        self.0 = state.decode()?;
        Ok(())
    }
}

#[test]
fn a_run_that_a_model_has_ended_stays_ended() {
    let folder = tempfile::tempdir().unwrap();
    let plan = || {
        let mut top = Coupled::new();
        top.add("it", Fickle(0)).unwrap();
        Plan::from_coupled(top, Settings::default()).unwrap()
    };
    let mut run = plan().checkpoints(Checkpoints::new(folder.path())).unwrap().start().unwrap();
    while run.step_until(5.0).unwrap().is_some() {}
    let mut resumed = plan().resume(&run.save().unwrap()).unwrap().start().unwrap();
    assert!(resumed.step_until(5.0).unwrap().is_none());
    assert_eq!(resumed.summary().unwrap().time, 1.0);
}

/// A ball that bounces, and that each input kicks harder than the last.
struct Ball(f64);

impl Continuous for Ball {
    fn interface(&self) -> Interface {
        Interface::new().input("floor").input("kick").output("height").output("hit")
    }

    fn states(&self) -> Vec<State> {
        vec![State::new("height", 5.0, 0.01), State::new("speed", 0.0, 0.01)]
    }

    fn thresholds(&self) -> Vec<Threshold> {
        vec![Threshold::new("height", 0.0, Direction::Falling, "hit")]
    }

    fn derivatives(&self, t: f64, x: &[f64], _: &Held, dx: &mut [f64]) -> Result<(), Fault> {
        (dx[0], dx[1]) = (x[1], t.sin() - 9.8 - 0.1 * x[1]);
        Ok(())
    }

    fn jump(&mut self, _: f64, x: &mut [f64], held: &Held) -> Result<(), Fault> {
        self.0 += held.values("kick")?.len() as f64;
        x[1] = if held.values("floor")?.is_empty() { x[1] + self.0 } else { x[1].abs() };
        Ok(())
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        Ok(Some(self.0.into()))
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        self.0 = state.decode()?;
        Ok(())
    }
}

fn ball(method: Method, period: f64) -> Plan {
    let mut top = Coupled::new();
    top.add("ball", ContinuousAdapter::new(Ball(0.0), method).unwrap()).unwrap();
    top.add("kicks", Generator::new(period).exponential(3)).unwrap().add_input("kick").unwrap();
    top.couple("kicks.out", "ball.kick").unwrap().couple("kick", "ball.kick").unwrap();
    top.couple_with("ball.hit", "ball.floor", Coupling::new().delay(0.01)).unwrap();
    Plan::from_coupled(top, Settings::default()).unwrap()
}

#[test]
fn the_continuous_adapter_goes_on_with_the_same_events() {
    let counts = Counts::default();
    let check = |(legs, method): (Vec<Leg>, Method)| {
        let plan = |_: &Leg| ball(method, 1.0);
        prop_assert_eq!(follow(&legs, plan, (&[], 3.0), &counts), whole(plan, 3.0));
        Ok(())
    };
    TestRunner::new(seeded(10))
        .run(&(legs(), select(&[Method::Qss1, Method::Qss2][..])), check)
        .unwrap();
    assert_eq!(counts.replayed.get(), 0);
}

fn saved_at_two(folder: &Path) -> Checkpoint {
    let mut run =
        ball(Method::Qss2, 1.0).checkpoints(Checkpoints::new(folder)).unwrap().start().unwrap();
    run.step().unwrap();
    assert!(run.save().unwrap_err().to_string().contains("before all cycles at t = 0 are done"));
    while run.step_until(2.0).unwrap().is_some() {}
    run.save().unwrap()
}

#[test]
fn one_saved_state_starts_several_runs_that_get_different_inputs() {
    let folder = tempfile::tempdir().unwrap();
    let saved = saved_at_two(folder.path());
    drop(folder);
    let results = |plan: Plan, kick: f64| {
        let mut run = plan.start().unwrap();
        run.inject(kick, "kick", &1).unwrap();
        while run.step_until(4.0).unwrap().is_some() {}
        run.summary().unwrap().report
    };
    let branches =
        [2.5, 3.0].map(|kick| results(ball(Method::Qss2, 1.0).resume(&saved).unwrap(), kick));
    assert_eq!(branches, [2.5, 3.0].map(|kick| results(ball(Method::Qss2, 1.0), kick)));
    assert_ne!(branches[0], branches[1]);
}

#[test]
fn a_model_built_in_code_with_another_parameter_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let refusal =
        ball(Method::Qss2, 2.0).resume(&saved_at_two(folder.path())).err().unwrap().to_string();
    assert!(
        refusal.contains("model `kicks`: its parameter `period` was 1.0, and is 2.0"),
        "{refusal}"
    );
}
