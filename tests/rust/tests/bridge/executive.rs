//! What an executive's changes do to units, reductions, clocks and seeds, and which are refused.

use std::sync::Arc;

use sambridge::{
    Checkpoint, Checkpoints, Coupled, CoupledAdapter, Launcher, Plan, Result, Scenario,
};
use sambridge::{Fault, Inputs, Interface, Model, Outputs, Settings, Simulation, Summary};
use sambridge_tests::script::Script;
use serde_json::{Value as Json, json};

use crate::placement::{HostProcess, round_trips};

/// `pool` lies between `source`, in kW, and the top's output.
fn plan(steps: &Json, more: &str) -> Result<Plan> {
    let text = format!(
        r#"
        time_unit = "h"
        until = 6
        outputs = ["out"]
        models.source.outputs.out.unit = "kW"
        models.source.couplings = ["data.out -> out"]
        models.source.models.data.type = "Series"
        models.source.models.data.params = {{ times = [1, 2, 3], values.out = [1, 2, 3] }}
        models.pool.executive = "boss"
        models.pool.inputs = ["in"]
        models.pool.outputs = ["out"]
        models.pool.models.boss = {{ type = "Script", params.steps = '{steps}' }}
        couplings = ["source.out -> pool.in", "pool.out -> out", {more}
        "#
    );
    Launcher::new().types(sambridge_tests::catalogue()).prepare(&Scenario::parse(&text, "it.toml")?)
}

fn outputs(plan: Plan) -> Result<(Vec<(f64, f64)>, Summary)> {
    let (mut run, mut found) = (plan.start()?, Vec::new());
    run.run_ahead_to(run.until());
    while let Some(cycle) = run.step()? {
        found.extend(cycle.outputs.iter().map(|it| (it.time, it.value.as_f64().unwrap())));
    }
    Ok((found, run.summary()?))
}

fn run(steps: Json) -> Vec<(f64, f64)> {
    outputs(plan(&steps, "]").unwrap()).unwrap().0
}

/// It passes on what it gets, in `unit`.
fn meter(unit: &str) -> Json {
    json!({
        "add": "m",
        "inputs": ["in"],
        "outputs": ["out"],
        "couplings": ["in -> inner.in", "inner.out -> out"],
        "models": { "inner": {
            "inputs": { "in": { "unit": unit } },
            "outputs": ["out"],
            "couplings": ["in -> p.in", "p.out -> out"],
            "models": { "p": { "type": "Processor", "params": { "time": "15 min" } } },
        }},
    })
}

fn series(name: &str, time: f64, value: f64) -> Json {
    json!({ "add": name, "type": "Series", "params": { "times": [time], "values": { "out": [value] } } })
}

#[test]
fn units_are_converted_through_ports_that_state_none() {
    let couplings =
        [json!({ "couple": "in -> m.in" }), json!({ "couple": "m.out -> out", "delay": "30 min" })];
    let steps = json!([[1.5, [meter("W"), couplings]]]);
    assert_eq!(run(steps.clone()), [(2.75, 2000.0), (3.75, 3000.0)]);

    let other = "'other.out -> pool.in']\nmodels.other = { type = 'Generator', params.period = 9 }";
    let refusal = outputs(plan(&steps, other).unwrap()).unwrap_err().to_string();
    assert!(refusal.contains("give `pool.in` a unit"), "{refusal}");
}

#[test]
fn a_reduction_follows_its_sources_as_they_come_and_go_also_across_a_checkpoint() {
    let join = |name: &str, value| json!([series(name, 0.5, value), { "couple": format!("{name}.out -> out"), "reduce": "sum" }]);
    let steps = json!([
        [0, [join("a", 1.0), join("b", 2.0), join("c", 4.0)]],
        [1, [{ "remove": "a" }]],
        [1, [join("d", 8.0), { "decouple": "b.out -> out" }]],
        [1, [{ "remove": "c" }, { "remove": "d" }]],
        [1, [join("a", 16.0)]],
    ]);
    let expected = [(0.5, 7.0), (1.0, 6.0), (2.0, 4.0), (2.5, 12.0), (3.0, 0.0), (4.5, 16.0)];
    assert_eq!(run(steps.clone()), expected);

    let folder = tempfile::tempdir().unwrap();
    let saving = plan(&steps, "]").unwrap().checkpoints(Checkpoints::new(folder.path())).unwrap();
    let mut first = saving.start().unwrap();
    while first.step_until(1.5).unwrap().is_some() {}
    first.save().unwrap();
    let resumed = plan(&steps, "]").unwrap().resume(&Checkpoint::open(folder.path()).unwrap());
    assert_eq!(outputs(resumed.unwrap()).unwrap().0, expected[2..]);
}

#[test]
fn a_reduction_never_takes_several_sources_beyond_a_port_for_one() {
    let refusal = |steps: Json, more| outputs(plan(&steps, more).unwrap()).unwrap_err().to_string();
    let pair = json!({
        "add": "c",
        "outputs": ["out"],
        "couplings": ["a.out -> out", "b.out -> out"],
        "models": { "a": { "type": "Generator", "params": { "period": 1 } }, "b": { "type": "Generator", "params": { "period": 1 } } },
    });
    let found = refusal(json!([[0, [pair, { "couple": "c.out -> out", "reduce": "sum" }]]]), "]");
    assert!(found.contains("the sources beyond `pool.c.out`"), "{found}");

    let outer = "{ from = 'pool.out', to = 'sum.in', reduce = 'sum' }]\nmodels.sum = { type = 'Processor', params.time = 1 }";
    let found = refusal(json!([[0, [series("a", 1.0, 1.0), { "couple": "a.out -> out" }]]]), outer);
    assert!(found.contains("give this coupling a `reduce` too"), "{found}");

    let single = json!([[0, [meter("kW"), { "couple": "in -> m.in", "reduce": "max" }, { "couple": "m.out -> out", "reduce": "sum" }]]]);
    assert_eq!(
        outputs(plan(&single, outer).unwrap()).unwrap().0,
        [(1.25, 1.0), (2.25, 2.0), (3.25, 3.0)]
    );
}

#[test]
fn a_new_models_clock_starts_with_it_in_its_own_unit_and_its_dates_stay_dates() {
    let mut late = series("a", 30.0, 1.0);
    late["time_unit"] = "min".into();
    let mut dated = series("b", 0.0, 2.0);
    dated["params"]["times"] = json!(["2024-06-01T04:00:00Z"]);
    let steps =
        json!([[1.25, [late, dated, { "couple": "a.out -> out" }, { "couple": "b.out -> out" }]]]);
    let found = outputs(plan(&steps, "]\nstart = 2024-06-01T00:00:00Z").unwrap()).unwrap().0;
    assert_eq!(found, [(1.75, 1.0), (4.0, 2.0)]);
}

#[test]
fn a_name_that_is_used_again_has_another_random_stream_and_another_result() {
    let params = json!({ "period": 0.1, "distribution": "exponential" });
    let add = json!([{ "add": "g", "type": "Generator", "params": params }, { "add": "t", "type": "Transducer" }, { "couple": "g.out -> t.arrived" }]);
    let steps = json!([[0, [add]], [3, [{ "remove": "g" }, { "remove": "t" }, add]]]);
    let results = outputs(plan(&steps, "]").unwrap()).unwrap().1.report.results;
    assert_ne!(results["pool.t"], results["pool.t#2"]);
}

#[test]
fn a_message_on_its_way_outlives_its_sender_and_one_that_is_lost_is_told() {
    let steps = json!([
        [0, [series("a", 0.0, 1.0), meter("W"), { "couple": "a.out -> out", "delay": 2 }, { "couple": "in -> m.in", "delay": 2 }]],
        [1.5, [{ "remove": "a" }, { "remove": "m" }]],
    ]);
    let (found, summary) = outputs(plan(&steps, "]").unwrap()).unwrap();
    assert_eq!(found, [(2.0, 1.0)]);
    assert!(summary.report.warnings()[0].ends_with("had been removed: 1"));
}

#[test]
fn a_change_that_cannot_be_made_names_the_executive_the_time_and_the_change() {
    let mut clashing = meter("kg");
    clashing["add"] = "k".into();
    for (change, finding) in [
        (json!(3), "just one of the keys"),
        (json!({ "add": "a", "remove": "a" }), "just one of the keys"),
        (json!({ "add": "boss", "type": "Processor" }), "already is a model `pool.boss`"),
        (json!({ "add": "a.b", "type": "Transducer" }), "cannot be named `a.b`"),
        (json!({ "add": "a", "type": "Procesor" }), "did you mean `Processor`"),
        (json!({ "add": "a", "type": "Processor" }), "`time`"),
        (json!({ "add": "a", "type": "Transducer", "host": "b" }), "has no host `b`"),
        (json!({ "add": "a", "type": "Transducer", "count": 2 }), "adds one model"),
        (json!({ "remove": "a" }), "`pool` holds no model `a`"),
        (json!({ "remove": "boss" }), "cannot remove itself"),
        (json!({ "couple": "in -> k.in" }), "the unit `kW` is not `kg`"),
        (json!({ "couple": "k.out -> out" }), "already is a coupling"),
        (json!({ "couple": "k.in -> out" }), "is the coupling reversed?"),
        (json!({ "couple": "k.out -> k.in", "dealy": 1 }), "did you mean `delay`"),
        (json!({ "couple": "k.out -> k.in", "delay": -1 }), "zero or more"),
        (json!({ "decouple": "in -> k.in" }), "there is no coupling"),
    ] {
        let steps = json!([[0, [clashing, { "couple": "k.out -> out" }]], [2, [change]]]);
        let error = outputs(plan(&steps, "]").unwrap()).unwrap_err();
        assert_eq!((error.model(), error.time()), (Some("pool.boss"), Some(2.0)), "{error}");
        let (text, change) = (error.to_string(), sambridge_tests::script::from_json(&change));
        assert!(text.contains(finding) && text.contains(&format!("the change {change}")), "{text}");
    }
}

#[test]
fn the_parts_around_a_changing_model_run_ahead() {
    let host = HostProcess::start();
    let more = format!(
        "'far.out -> pool.in']\nhosts.h.address = '{}'\n\
         models.far = {{ host = 'h', type = 'Generator', params.period = 0.001 }}",
        host.address
    );
    let steps =
        json!([[1, [{ "add": "t", "type": "Transducer" }, { "couple": "in -> t.arrived" }]]]);
    let [ahead, lockstep] =
        [false, true].map(|it| outputs(plan(&steps, &more).unwrap().lockstep(it)).unwrap().1);
    assert_eq!(ahead.report, lockstep.report);
    assert!(round_trips(&ahead) * 4 < round_trips(&lockstep), "{}", round_trips(&ahead));
}

/// Its share tells how many of its kind there are.
struct Counted(#[expect(dead_code)] Arc<()>);

impl Model for Counted {
    fn interface(&self) -> Interface {
        Interface::new().output("out")
    }

    fn time_advance(&self) -> f64 {
        1.0
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(outputs.send(0, &1)?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    fn external_transition(&mut self, _: f64, _: &Inputs<'_>) -> Result<(), Fault> {
        Ok(())
    }
}

#[test]
fn a_model_built_in_code_makes_its_own_children_and_releases_them() {
    let (alive, mut pool, mut top) = (Arc::new(()), Coupled::new(), Coupled::new());
    let (steps, share) =
        (json!([[1, [{ "add": "a" }]], [1.5, [{ "remove": "a" }]]]), alive.clone());
    pool.add("boss", Script::new(&steps.to_string())).unwrap();
    pool.set_executive("boss", move |_| Ok(Counted(share.clone()).into())).unwrap();
    top.add("pool", CoupledAdapter::new(pool).unwrap()).unwrap();
    let mut settings = Settings::traced();
    settings.watch.push("pool.a".into());
    let (mut simulation, mut seen) =
        (Simulation::with_settings(top, settings).unwrap(), Vec::new());
    while let Some(cycle) = simulation.step().unwrap() {
        let senders = Vec::from_iter(cycle.events.iter().map(|event| event.model.to_string()));
        seen.push((cycle.time, senders, Arc::strong_count(&alive) - 2));
    }
    assert_eq!(seen, [(1.0, vec![], 1), (2.0, vec!["pool.a".into()], 1), (2.5, vec![], 0)]);
}
