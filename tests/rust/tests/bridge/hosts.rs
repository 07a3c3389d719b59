//! One host, many runs.

use std::sync::{Arc, Barrier};
use std::time::{Duration, Instant};

use sambridge::builtin::{Generator, Processor};
use sambridge::{
    Catalogue, Coupled, ErrorKind, Fault, Inputs, Interface, Model, ModelType, Outputs,
};
use sambridge::{Params, Server, Simulation, Simulator};

use crate::{WAYS, connect, host};

fn wait_for_instances(host: &Server, count: usize) {
    let start = Instant::now();
    while host.instances() != count {
        assert!(start.elapsed() < Duration::from_secs(10), "{} instances", host.instances());
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[test]
fn runs_at_once_on_one_host_do_not_see_each_other_even_when_one_fails() {
    let host = host(sambridge_tests::catalogue());
    std::thread::scope(|threads| {
        for (period, way) in (1..=10u32).zip(WAYS.iter().cycle()) {
            let connection = connect(host.address(), *way);
            threads.spawn(move || {
                let mut top = Coupled::new();
                top.add(
                    "g",
                    connection.create("Generator", Params::new().with("period", period)).unwrap(),
                )
                .unwrap();
                top.add_output("out").unwrap().couple("g.out", "out").unwrap();
                let doomed = period % 3 == 0;
                if doomed {
                    top.add(
                        "f",
                        connection.create("Faulty", Params::new().with("fault", "panic")).unwrap(),
                    )
                    .unwrap();
                }
                match Simulation::new(top).unwrap().run_until(100.0) {
                    Ok(jobs) => assert!(!doomed && jobs.len() as u32 == 100 / period + 1),
                    Err(error) => assert!(doomed && error.model() == Some("f"), "{error}"),
                }
            });
        }
    });
    wait_for_instances(&host, 0);
}

#[test]
fn instances_are_released_with_their_proxies() {
    let host = host(Catalogue::new());
    for way in WAYS {
        let connection = connect(host.address(), way);
        let create = || connection.create("Transducer", Params::new()).unwrap();
        drop([create(), create()]);
        let kept = create();
        wait_for_instances(&host, 1);
        drop((kept, connection));
        wait_for_instances(&host, 0);
    }
}

#[test]
fn a_hosts_own_type_wins_over_the_built_in_one() {
    let host =
        host(Catalogue::new().with(ModelType::new("Processor", |_| Ok(Generator::new(1.0)))));
    let proxy = connect(host.address(), WAYS[0]).create("Processor", Params::new()).unwrap();
    assert_eq!(proxy.interface().inputs()[0].name(), "stop");
}

#[test]
fn an_unknown_type_or_parameter_is_refused_with_the_likely_fix() {
    let undeclared =
        ModelType::new("Loose", |params| Ok(Processor::new(params.get_or("time", 1.0)?)));
    let host = host(Catalogue::new().with(undeclared));
    for way in WAYS {
        let connection = connect(host.address(), way);
        for (name, param, fix) in [
            ("Procesor", "time", "Processor"),
            ("Processor", "tme", "time"),
            ("Loose", "tme", "time"),
        ] {
            let error = connection.create(name, Params::new().with(param, 1)).err().unwrap();
            assert_eq!(error.kind(), ErrorKind::Invalid);
            assert!(error.to_string().contains(&format!("did you mean `{fix}`?")), "{error}");
        }
    }
}

#[test]
fn a_proxy_is_a_model_like_any_other_without_a_coordinator() {
    let host = host(Catalogue::new());
    for way in WAYS {
        let proxy = connect(host.address(), way)
            .create("Generator", Params::new().with("period", 2))
            .unwrap();
        let mut simulator = Simulator::new(Box::new(proxy)).unwrap();
        let mut jobs = Vec::new();
        assert_eq!(simulator.initialize().unwrap(), 0.0);
        for _ in 0..2 {
            simulator.output(&mut jobs).unwrap();
            assert_eq!(simulator.internal_transition().unwrap(), 2.0);
        }
        assert_eq!(jobs[1].value.to_string(), "Job {id: 2, time: 2.0}");
    }
}

/// Its one transition ends only when those of all its kind have begun.
struct Meeting(Arc<Barrier>, f64);

impl Model for Meeting {
    fn interface(&self) -> Interface {
        Interface::new()
    }

    fn time_advance(&self) -> f64 {
        self.1
    }

    fn output(&self, _: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(())
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.0.wait();
        self.1 = f64::INFINITY;
        Ok(())
    }

    fn external_transition(&mut self, _: f64, _: &Inputs<'_>) -> Result<(), Fault> {
        Err("it has no inputs".into())
    }
}

#[test]
fn all_hosts_and_the_local_models_work_at_the_same_time() {
    let barrier = Arc::new(Barrier::new(WAYS.len() + 1));
    let shared = barrier.clone();
    let host = host(
        Catalogue::new().with(ModelType::new("Meeting", move |_| Ok(Meeting(shared.clone(), 1.0)))),
    );
    let mut top = Coupled::new();
    top.add("0", Meeting(barrier, 1.0)).unwrap();
    for (number, way) in (1..).zip(WAYS) {
        top.add(
            &format!("{number}"),
            connect(host.address(), way).create("Meeting", Params::new()).unwrap(),
        )
        .unwrap();
    }
    let (done, finished) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let mut simulation = Simulation::new(top).unwrap();
        simulation.run_until(1.0).unwrap();
        done.send(simulation.report().unwrap().transitions)
    });
    assert_eq!(finished.recv_timeout(Duration::from_secs(20)), Ok(WAYS.len() as u64 + 1));
}
