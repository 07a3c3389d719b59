//! Runs one model on its own.

use sambridge_core::{Coupled, Event, Model, Settings, Simulation};

/// A simulation of one model named `m`, whose ports are those of the top model too.
pub fn alone(model: impl Model) -> Simulation {
    with_resolution(model, None)
}

pub fn with_resolution(model: impl Model, resolution: Option<f64>) -> Simulation {
    let interface = model.interface();
    let mut top = Coupled::new();
    top.add("m", model).unwrap();
    for name in interface.inputs().iter().map(|port| port.name()) {
        top.add_input(name).unwrap().couple(name, &format!("m.{name}")).unwrap();
    }
    for name in interface.outputs().iter().map(|port| port.name()) {
        top.add_output(name).unwrap().couple(&format!("m.{name}"), name).unwrap();
    }
    let mut settings = Settings::default();
    settings.resolution = resolution;
    Simulation::with_settings(top, settings).unwrap()
}

/// The times and numbers that left through one port.
pub fn series(events: &[Event], port: &str) -> Vec<(f64, f64)> {
    let on_port = events.iter().filter(|event| event.port == port);
    on_port.map(|event| (event.time, event.value.as_f64().unwrap())).collect()
}

pub fn times(events: &[Event], port: &str) -> Vec<f64> {
    events.iter().filter(|event| event.port == port).map(|event| event.time).collect()
}

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not {expected} ± {tolerance}");
}
