//! Whole commands: a small Python run in a sweep and by itself, and many built-in runs on one core and two.

use std::path::Path;
use std::process::Command;

use crate::case::check;
use crate::{Case, Context, Result, Sample};

const QUEUE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/queue_study/scenario.toml");
const BUILT_IN: &str = r#"
    until = 100
    couplings = ["jobs.out -> server.in", "jobs.out -> meter.arrived", "server.out -> meter.solved"]
    models.jobs = { type = "Generator", params = { period = 1, distribution = "exponential" } }
    models.server = { type = "Processor", params = { time = 1, distribution = "exponential" } }
    models.meter = { type = "Transducer" }
"#;
/// Runs a command, and prints the peak of its largest process in KiB.
const MEASURED: &str = "import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)";

/// It is given the command.
type Work = Box<dyn Fn(&Path) -> Result<Sample>>;

pub(super) fn cases(context: &Context) -> Vec<Case> {
    let case = |name: &str, once: bool, work: Work| {
        let work = std::rc::Rc::new(work);
        let case = Case::needing(
            context,
            ".venv/bin/sambridge",
            format!("sweeps/{name}"),
            move |command| {
                let (command, work) = (command.to_owned(), work.clone());
                Ok(move |iterations| Sample::repeat(iterations, || work(&command)))
            },
        );
        Case { once, ..case }
    };
    let built_in = |runs, jobs| Box::new(move |command: &Path| sweep(command, None, runs, jobs));
    vec![
        case("python/separate", false, Box::new(separate)),
        case("python/sweep", true, Box::new(|command| sweep(command, Some(QUEUE), 500, 1))),
        case("built-in/tenth", true, built_in(10_000, 2)),
        case("built-in/jobs1", true, built_in(100_000, 1)),
        case("built-in/jobs2", true, built_in(100_000, 2)),
    ]
}

fn separate(command: &Path) -> Result<Sample> {
    Sample::time(|| {
        let done = Command::new(command).args(["run", QUEUE, "--until=10"]).output()?;
        check("it has reached its end", done.stdout.starts_with(b"reached t = 10 "), true)
    })
}

fn sweep(command: &Path, small: Option<&str>, runs: usize, jobs: usize) -> Result<Sample> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("built-in.toml"), BUILT_IN)?;
    let mut measured = Command::new(command.with_file_name("python"));
    measured
        .current_dir(folder.path())
        .args(["-c", MEASURED])
        .arg(command)
        .args(["sweep", "--out=out"]);
    measured.args(small.map_or(["built-in.toml", "--until=100"], |path| [path, "--until=10"]));
    measured.args([
        "--vary=jobs.period=1..1.9:0.1".into(),
        format!("--replications={}", runs / 10),
        format!("--jobs={jobs}"),
    ]);
    let mut peak = 0.0;
    let sample = Sample::time(|| {
        peak = String::from_utf8(measured.output()?.stdout)?.trim().parse()?;
        Ok(())
    })?;
    let table = std::fs::read_to_string(folder.path().join("out/results.csv"))?;
    check("the rows", table.matches(",ok,").count(), runs)?;
    Ok(sample.with("rounds", runs as f64).with("peak_bytes", 1024.0 * peak))
}
