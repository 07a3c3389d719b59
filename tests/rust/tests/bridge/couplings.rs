//! What couplings do to messages, and models with clocks of their own.

use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use sambridge::builtin::{Generator, Series};
use sambridge::{Array, Coupled, Coupling, Date, Params, Port, Record, Reduce, Result, Settings};
use sambridge::{Simulation, Type, Value};

use crate::ports::relay;
use crate::{connect, host, seeded};

/// What leaves `out`, which is in `unit`, when each of `sources` sends its value once.
fn through(sources: &[(&str, Value)], coupling: Coupling, unit: &str) -> Result<Vec<Value>> {
    let mut top = Coupled::new();
    top.add_output(Port::new("out", Type::Any).with_unit(unit))?;
    for (number, (port, value)) in (0..).zip(sources) {
        top.add_copy("s", number, relay("any", port, Some(value.clone())))?;
        top.couple_with(&format!("s[{number}].out"), "out", coupling.clone())?;
    }
    Ok(Simulation::new(top)?.run_until(9.0)?.into_iter().map(|event| event.value).collect())
}

#[test]
fn a_field_is_picked_then_converted_then_scaled() {
    let place = Record::new("Gauge").with("at", Value::map([("level", 1.5)]));
    let coupling = Coupling::new().offset(1.0).scale(2.0).field("at.level");
    assert_eq!(through(&[("any in m", place.into())], coupling, "cm").unwrap(), [301.0.into()]);
}

#[test]
fn conversions_are_exact_where_floats_allow_and_reach_into_arrays() {
    let singles = |numbers: Vec<f32>| Value::from(Array::new(&[1, 2], numbers).unwrap());
    for (from, value, to, expected) in [
        ("float in degF", 212.0.into(), "degC", 100.0.into()),
        ("float in L/s", 9.0.into(), "m3/s", 0.009.into()),
        ("int in km", 3.into(), "m", Value::Int(3000)),
        ("string in N.m", "as it is".into(), "N*m", "as it is".into()),
        ("any in EUR/MWh", Value::list([80, 5]), "EUR/kWh", Value::list([0.08, 0.005])),
        ("array in W/degC", singles(vec![1.0, 2.0]), "mW/K", singles(vec![1e3, 2e3])),
        (
            "any in h",
            Array::from(vec![1u8, 200]).into(),
            "min",
            Array::from(vec![60.0, 12e3]).into(),
        ),
    ] {
        assert_eq!(through(&[(from, value)], Coupling::new(), to).unwrap(), [expected], "{from}");
    }
}

#[test]
fn a_scale_stands_for_a_conversion_that_cannot_be_made() {
    let source = [("float in ton", 2.0.into())];
    let refusal = through(&source, Coupling::new(), "kg").unwrap_err();
    assert!(refusal.help().unwrap().contains("`scale`"), "{refusal}");
    assert_eq!(through(&source, Coupling::new().scale(907.0), "kg").unwrap(), [1814.0.into()]);
}

#[test]
fn what_cannot_be_changed_fails_and_passes_no_wrong_number() {
    let (sum, row) = (Coupling::new().reduce(Reduce::Sum), |n| Array::from(vec![1.0; n]).into());
    for (sources, coupling, cause) in [
        (vec![("any", "text".into())], Coupling::new().scale(2.0), "cannot be scaled"),
        (vec![("any", i64::MAX.into())], Coupling::new().scale(2.0), "overflow"),
        (vec![("any", 1.into())], Coupling::new().field("x"), "has no field `x`"),
        (vec![("any", Value::Null)], sum.clone(), "there is no sum of null"),
        (vec![("any", i64::MAX.into()), ("any", 1.into())], sum.clone(), "overflow"),
        (vec![("any", row(2)), ("any", row(3))], sum.clone(), "differ in shape"),
        (vec![("any in W", 1.into()), ("any in kW", 1.into())], sum, "differ in their units"),
    ] {
        let error = through(&sources, coupling, "").unwrap_err();
        assert!(error.message().contains(cause), "{error}");
    }
}

#[test]
fn a_reduction_is_of_the_last_value_of_each_source_that_has_sent() {
    type Rule = fn(&[f64]) -> f64;
    let rules: [(Reduce, Rule); 4] = [
        (Reduce::Sum, |all| all.iter().sum()),
        (Reduce::Mean, |all| all.iter().sum::<f64>() / all.len() as f64),
        (Reduce::Min, |all| all.iter().copied().fold(f64::INFINITY, f64::min)),
        (Reduce::Max, |all| all.iter().copied().fold(f64::NEG_INFINITY, f64::max)),
    ];
    let source = prop::collection::vec(prop::option::weighted(0.4, -99..99), 8);
    let check = |(sources, rule): (Vec<Vec<Option<i32>>>, usize)| {
        let (mut street, mut top) = (Coupled::new(), Coupled::new());
        street.add_output("out").unwrap();
        for (number, values) in (0..).zip(&sources) {
            let values = values.iter().map(|it| it.map_or(f64::NAN, f64::from)).collect();
            let series = Series::new((0..8).map(f64::from).collect()).unwrap().column("x", values);
            street.add_copy("s", number, series.unwrap()).unwrap();
            street.couple(&format!("s[{number}].x"), "out").unwrap();
        }
        top.add_output("out").unwrap().add("street", street).unwrap();
        top.couple_with("street.out", "out", Coupling::new().reduce(rules[rule].0)).unwrap();
        let expected =
            (0..8).filter(|&time| sources.iter().any(|it| it[time].is_some())).map(|time| {
                let last = sources.iter().filter_map(|it| it[..=time].iter().flatten().last());
                (time as f64, rules[rule].1(&Vec::from_iter(last.map(|&it| f64::from(it)))).into())
            });
        let outputs = Simulation::new(top).unwrap().run_until(8.0).unwrap().into_iter();
        prop_assert_eq!(
            Vec::from_iter(outputs.map(|it| (it.time, it.value))),
            Vec::<(_, Value)>::from_iter(expected)
        );
        Ok(())
    };
    TestRunner::new(seeded(200))
        .run(&(prop::collection::vec(source, 1..14), 0..4usize), check)
        .unwrap();
}

#[test]
fn copies_fill_a_bag_in_the_order_of_their_numbers() {
    let sources = Vec::from_iter((0..12).map(|number| ("int", Value::Int(number))));
    assert_eq!(
        through(&sources, Coupling::new(), "").unwrap(),
        Vec::from_iter((0..12).map(Value::Int))
    );
}

#[test]
fn steps_in_different_units_meet_whatever_the_unit_of_the_run() {
    let server = host(sambridge_tests::catalogue());
    let connection = connect(server.address(), crate::WAYS[0]);
    for (unit, until) in [("s", 3456e3), ("h", 960.0), ("d", 40.0), ("year", 0.11)] {
        let mut top = Coupled::new();
        top.set_time_unit(unit).unwrap();
        for (name, dt) in
            [("d", 1.0), ("h", 1.0), ("min", 28.8), ("week", 1.0 / 7.0), ("s", 3456.0)]
        {
            let params = Params::new()
                .with("kind", "end")
                .with("dt", dt)
                .with("units", Value::list([""; 2]));
            top.add(name, connection.create("Mixer", params).unwrap()).unwrap();
            top.set_time_unit_of(name, name).unwrap();
        }
        let mut simulation = Simulation::with_settings(top, Settings::traced()).unwrap();
        let mut meetings = 0;
        while let Some(cycle) = simulation.step_until(until).unwrap() {
            if cycle.events.iter().any(|event| event.model == "d") {
                assert_eq!(cycle.events.len(), 10, "at {} {unit}", cycle.time);
                meetings += 1;
            }
        }
        assert_eq!(meetings, 40, "{unit}");
    }
}

#[test]
fn a_model_with_a_unit_of_time_sees_its_own_clock() {
    let mut top = Coupled::new();
    top.set_time_unit("h")
        .unwrap()
        .add_output("out")
        .unwrap()
        .add("jobs", Generator::new(90.0))
        .unwrap();
    top.set_time_unit_of("jobs", "min").unwrap();
    top.couple_with("jobs.out", "out", Coupling::new().field("time")).unwrap();
    let outputs = Simulation::new(top).unwrap().run_until(3.0).unwrap().into_iter();
    let seen = Vec::from_iter(outputs.map(|event| (event.time, event.value.as_f64().unwrap())));
    assert_eq!(seen, [(0.0, 0.0), (1.5, 90.0), (3.0, 180.0)]);
}

#[test]
fn a_date_is_a_value_that_also_serves_as_its_text() {
    for text in
        ["2024-06-01", "2024-06-01T12:00:00.5", "2024-06-01T12:00:00Z", "2024-06-01T00:00:00-03:30"]
    {
        let date: Date = text.parse().unwrap();
        let value = Value::encode(&date).unwrap();
        assert_eq!(
            (value.decode::<Date>().unwrap(), value.decode::<&str>().unwrap()),
            (date, text)
        );
        assert_eq!(through(&[("date", text.into())], Coupling::new(), "").unwrap(), [value]);
    }
    assert!(through(&[("date", "2024-02-30".into())], Coupling::new(), "").is_err());
}
