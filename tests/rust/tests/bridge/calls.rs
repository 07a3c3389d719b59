//! Which calls a model gets, and how many round trips they take.

use sambridge::builtin::{Generator, Processor, Transducer};
use sambridge::{
    Catalogue, Connection, Coupled, CoupledAdapter, ErrorKind, Model, ModelType, Params, Simulation,
};

use crate::recorder::Log;
use crate::{WAYS, connect, host};

fn frame(log: &Log) -> impl Model + use<> {
    let mut frame = Coupled::new();
    frame.add_input("in").unwrap().add_output("out").unwrap();
    frame.add("generator", log.record("generator", Generator::new(5.0))).unwrap();
    frame.add("transducer", log.record("transducer", Transducer::default())).unwrap();
    for (from, to) in [
        ("generator.out", "out"),
        ("generator.out", "transducer.arrived"),
        ("in", "transducer.solved"),
    ] {
        frame.couple(from, to).unwrap();
    }
    log.record("frame", CoupledAdapter::new(frame).unwrap())
}

fn recorded_types(log: &Log) -> Catalogue {
    let [a, b, c] = [(); 3].map(|()| log.clone());
    Catalogue::new()
        .with(ModelType::new("Frame", move |_| Ok(frame(&a))))
        .with(ModelType::new("Clock", move |_| Ok(b.record("clock", Generator::new(1.0)))))
        .with(ModelType::new("Server", move |p| {
            Ok(c.record("server", Processor::new(p.get("time")?)))
        }))
}

#[test]
fn at_time_ten_the_frame_gets_the_calls_of_the_papers_figure_6() {
    let log = Log::default();
    let host = host(recorded_types(&log));
    for way in WAYS {
        let mut top = Coupled::new();
        top.add("ef", connect(host.address(), way).create("Frame", Params::new()).unwrap())
            .unwrap();
        top.add("proc", Processor::new(10.0)).unwrap().add_output("jobs").unwrap();
        top.couple("ef.out", "proc.in").unwrap().couple("proc.out", "ef.in").unwrap();
        top.couple("ef.out", "jobs").unwrap();
        let mut simulation = Simulation::new(top).unwrap();
        simulation.run_until(5.0).unwrap();
        log.take();

        let jobs = simulation.run_until(10.0).unwrap();
        assert_eq!(
            jobs.iter().map(|job| job.value.to_string()).collect::<Vec<_>>(),
            ["Job {id: 3, time: 10.0}"]
        );
        let calls: Vec<_> =
            log.take().into_iter().filter(|call| !call.ends_with("time_advance")).collect();
        let expected = [
            "frame output",
            "generator output",
            "frame confluent in=1",
            "generator internal",
            "transducer external arrived=3 solved=1",
        ];
        assert_eq!(calls, expected, "{way:?}");
    }
}

#[test]
fn idle_models_get_no_call_and_an_idle_host_no_frame() {
    let log = Log::default();
    let host = host(recorded_types(&log));
    for way in WAYS {
        let [busy, idle] = [(); 2].map(|()| connect(host.address(), way));
        let server =
            |host: &Connection| host.create("Server", Params::new().with("time", 1)).unwrap();
        let mut inner = Coupled::new();
        inner.add("clock", busy.create("Clock", Params::new()).unwrap()).unwrap();
        inner.add("beside", server(&busy)).unwrap().add("apart", server(&idle)).unwrap();
        inner.add("local", log.record("local", Processor::new(1.0))).unwrap();
        let mut top = Coupled::new();
        top.add("inner", CoupledAdapter::new(inner).unwrap()).unwrap();
        let mut simulation = Simulation::new(top).unwrap();
        let trips = idle.traffic().round_trips;
        log.take();

        simulation.run_until(9.0).unwrap();
        let calls = log.take();
        assert_eq!(calls.iter().filter(|call| *call == "clock internal").count(), 10);
        assert!(calls.iter().all(|call| call.starts_with("clock")), "{calls:?}");
        assert_eq!(idle.traffic().round_trips, trips);
    }
}

/// The round trips of each of two hosts over ten time units in lockstep, and the bytes that the first was sent.
fn trips(
    source: (&str, Params),
    sink: (&str, Params),
    copies: usize,
    apart: bool,
) -> ([u64; 2], u64) {
    let host = host(recorded_types(&Log::default()));
    let hosts = [(); 2].map(|()| connect(host.address(), WAYS[0]));
    let mut top = Coupled::new();
    top.add_output("out").unwrap();
    for n in 0..copies {
        top.add(&format!("a{n}"), hosts[0].create(source.0, source.1.clone()).unwrap()).unwrap();
        top.add(
            &format!("b{n}"),
            hosts[usize::from(apart)].create(sink.0, sink.1.clone()).unwrap(),
        )
        .unwrap();
        top.couple(&format!("a{n}.out"), &format!("b{n}.in")).unwrap();
        if apart {
            top.couple(&format!("b{n}.out"), "out").unwrap();
        }
    }
    let mut settings = sambridge::Settings::default();
    settings.lockstep = true;
    let mut simulation = Simulation::with_settings(top, settings).unwrap();
    simulation.run_until(0.5).unwrap();
    let before = hosts.each_ref().map(Connection::traffic);
    simulation.run_until(10.5).unwrap();
    let trips = [0, 1].map(|n| hosts[n].traffic().round_trips - before[n].round_trips);
    (
        trips,
        hosts[0].traffic().bytes_sent - before[0].bytes_sent + hosts[0].traffic().bytes_received
            - before[0].bytes_received,
    )
}

fn clock() -> (&'static str, Params) {
    ("Clock", Params::new())
}

fn taking(type_name: &str, time: i32) -> (&str, Params) {
    (type_name, Params::new().with("time", time))
}

#[test]
fn a_model_that_no_input_can_reach_takes_its_transition_with_its_output() {
    // The server's output is due whenever the clock's is, and then has to be asked for.
    assert_eq!(trips(clock(), taking("Server", 1), 1, true).0, [10, 20]);
}

#[test]
fn a_frame_serves_all_of_a_hosts_models() {
    assert_eq!(trips(clock(), taking("Server", 1), 50, true).0, [10, 20]);
}

#[test]
fn a_time_advance_of_zero_brings_its_output_along() {
    // Two cycles per time unit, the external transition and the internal one, and one trip each.
    assert_eq!(trips(clock(), taking("Server", 0), 1, true).0, [10, 20]);
}

#[test]
fn a_pure_output_comes_with_the_transition_before_it() {
    assert_eq!(trips(clock(), taking("Processor", 1), 1, true).0, [10, 10]);
}

#[test]
fn messages_between_models_on_one_host_do_not_travel() {
    let bytes = |copies| trips(clock(), taking("Server", 1), copies, false).1;
    assert_eq!(bytes(50), bytes(1));
}

#[test]
fn input_and_results_are_refused_while_models_are_at_different_times() {
    let host = host(recorded_types(&Log::default()));
    let mut top = Coupled::new();
    let clock = connect(host.address(), WAYS[0]).create("Clock", Params::new()).unwrap();
    top.add("there", clock).unwrap().add("here", Generator::new(0.5)).unwrap();
    top.add_input("stop").unwrap().couple("stop", "here.stop").unwrap();
    let mut simulation = Simulation::new(top).unwrap();
    simulation.run_ahead_to(100.0);
    while simulation.step_until(10.0).unwrap().is_some() {}
    assert_eq!(simulation.report().unwrap_err().kind(), ErrorKind::Order);
    assert_eq!(simulation.inject(20.0, "stop", &()).unwrap_err().kind(), ErrorKind::Order);

    while simulation.step_until(100.0).unwrap().is_some() {}
    assert_eq!(simulation.report().unwrap().messages, 101 + 201);
}
