//! Python models in one process and in two. An iteration is one run of a scenario, with new hosts.

use std::fmt::Write;
use std::path::Path;

use sambridge::{Launcher, Report, Scenario};

use crate::case::check;
use crate::{Case, Context, Result, Sample};

const MODELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers/steps_sambridge.py");
/// The turns of a Python loop in one time unit, which take about a millisecond.
const LOOPS: u32 = 30_000;

pub(super) fn cases(context: &Context) -> Vec<Case> {
    let one_way = r#"couplings = ["fast.out -> slow.in"]"#;
    let other_way = r#"couplings = ["slow.out -> fast.in"]"#;
    let looped = r#"couplings = ["fast.out -> slow.in", "slow.out -> fast.in"]"#;
    let pair = |couplings| {
        let model = |name, dt, loops| {
            format!(
                "models.{name} = {{ host = 'py', type = 'Worker', params = {{ dt = {dt}, loops = {loops} }} }}"
            )
        };
        format!(
            "until = 150\n{couplings}\n{}\n{}",
            model("slow", 1.0, LOOPS),
            model("fast", 0.1, LOOPS / 10)
        )
    };
    let subjects = [
        ("fast-to-slow", pair(one_way)),
        ("slow-to-fast", pair(other_way)),
        ("loop", pair(looped)),
        ("ring-1000", ring(1000)),
    ];
    let sides = |(subject, text): (_, String)| {
        [1, 2].map(|jobs| case(context, subject, text.clone(), jobs))
    };
    subjects.into_iter().flat_map(sides).collect()
}

/// Each feeds the next.
fn ring(count: usize) -> String {
    let mut text = String::from("until = 12\ncouplings = [");
    (0..count).for_each(|n| _ = write!(text, "'m{n:04}.out -> m{:04}.in',", (n + 1) % count));
    let model = "{ host = 'py', type = 'Worker', params = { dt = 1, loops = 500 } }";
    (0..count).fold(text + "]", |text, n| text + &format!("\nmodels.m{n:04} = {model}"))
}

fn case(context: &Context, subject: &str, text: String, jobs: usize) -> Case {
    Case::needing(
        context,
        ".venv/bin/sambridge",
        format!("python/{subject}/jobs{jobs}"),
        move |command| {
            let scenario =
                Scenario::parse(&format!("{text}\nhosts.py.python = {MODELS:?}"), "bench.toml")?;
            let python = command.with_file_name("python");
            let expected = run(&scenario, &python, 1)?.1;
            Ok(move |runs| {
                Sample::repeat(runs, || {
                    let (sample, report) = run(&scenario, &python, jobs)?;
                    check("it is as in one process", report == expected, true).map(|()| sample)
                })
            })
        },
    )
}

fn run(scenario: &Scenario, python: &Path, jobs: usize) -> Result<(Sample, Report)> {
    let plan = Launcher::new().interpreter(python).jobs(jobs).prepare(scenario)?;
    check("the hosts", plan.hosts().len(), jobs)?;
    let mut run = plan.start()?;
    let sample = Sample::time(|| {
        run.run_ahead_to(run.until());
        while run.step()?.is_some() {}
        Ok(())
    })?;
    Ok((sample, run.summary()?.report))
}
