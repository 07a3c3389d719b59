//! Times every case with criterion, and leaves this run's medians in `build/bench/results.json`.
//! A case that was filtered out is null there.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use criterion::{BenchmarkId, Criterion, SamplingMode};
use regex::RegexSet;
use sambridge_benches::{Case, Context, Result, Trial, cases, exit_status, work_if_asked};
use serde_json::{Value, json};

type Figures = BTreeMap<String, f64>;
type Readings = BTreeMap<String, Vec<f64>>;

fn main() -> ExitCode {
    work_if_asked().unwrap_or_else(|| exit_status(measure_all()))
}

fn measure_all() -> Result<()> {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).parent().ok_or("no checkout")?;
    let folder = checkout.join("build/bench");
    let (results_file, estimates) = (folder.join("results.json"), folder.join("criterion"));
    let worker = std::env::current_exe()?;
    let cases = cases(&Context { worker, checkout: Some(checkout.into()), small: false });
    let (options, filters): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with('-'));
    // Criterion does not share its filter, so any argument that is not an option counts as one.
    if let Some(value) = filters.iter().find(|word| word.parse::<f64>().is_ok()) {
        return Err(format!("write an option and its value as one word: --option={value}").into());
    }
    let filters = RegexSet::new(filters)?;
    let wanted = |case: &Case| filters.is_empty() || filters.is_match(&case.id);
    if !cases.iter().any(wanted) {
        return Err("no case has such a name: they are like paper/n64/between-shm, and \
                    `cargo bench -p sambridge-benches -- --list` has them all"
            .into());
    }
    if options.iter().any(|option| option == "--list") {
        cases.iter().filter(|case| wanted(case)).for_each(|case| println!("{}", case.id));
        return Ok(());
    }
    fs::create_dir_all(&folder)?;
    // So that a run that fails leaves no earlier results to be taken for its own.
    let _ = fs::remove_file(&results_file);

    let mut criterion = Criterion::default()
        .output_directory(&estimates)
        .sample_size(10)
        .nresamples(2000)
        .warm_up_time(Duration::from_millis(150))
        .measurement_time(Duration::from_millis(450))
        .configure_from_args();
    let mut results = BTreeMap::new();
    for case in &cases {
        let (start, before) = (Instant::now(), stolen()?);
        let figures = match &case.missing {
            _ if !wanted(case) => None,
            Some(reason) => {
                results.insert(&case.id, json!({ "missing": reason }));
                continue;
            }
            None if case.once => Some(measure_once(case)?),
            None => measure(&mut criterion, case, &estimates)?,
        };
        let stolen = ("stolen".into(), (stolen()? - before) / start.elapsed().as_secs_f64());
        let figures =
            figures.map(|figures| Figures::from_iter(figures.into_iter().chain([stolen])));
        results.insert(&case.id, json!(figures));
    }
    Ok(fs::write(results_file, serde_json::to_string_pretty(&results)?)?)
}

fn add(readings: &mut Readings, figures: Figures) {
    figures.into_iter().for_each(|(name, figure)| readings.entry(name).or_default().push(figure));
}

fn medians(readings: Readings) -> Figures {
    let median = |mut values: Vec<f64>| {
        values.sort_by(f64::total_cmp);
        values[values.len() / 2]
    };
    readings.into_iter().map(|(name, values)| (name, median(values))).collect()
}

/// The seconds that a hypervisor has taken from the average core so far.
fn stolen() -> Result<f64> {
    let stat = fs::read_to_string("/proc/stat")?;
    let mut lines = stat.lines().take_while(|line| line.starts_with("cpu"));
    let all = lines.next().and_then(|line| line.split_whitespace().nth(8));
    Ok(all.ok_or("the kernel gives no stolen time")?.parse::<f64>()? / 100.0 / lines.count() as f64)
}

/// Gives nothing where criterion's arguments ask for no analysis.
fn measure(criterion: &mut Criterion, case: &Case, estimates: &Path) -> Result<Option<Figures>> {
    let [group, subject, side] = case.id.split('/').collect::<Vec<_>>()[..] else {
        return Err(format!("`{}` is not group/subject/side", case.id).into());
    };
    let folder = estimates.join(&case.id);
    // Or criterion would report a change against the last run.
    let _ = ["base", "new"].map(|last| fs::remove_dir_all(folder.join(last)));
    let estimates = folder.join("new/estimates.json");
    let (mut trial, mut readings) = (None, Readings::new());
    let mut group = criterion.benchmark_group(group);
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function(BenchmarkId::new(subject, side), |bencher| {
        let fail = |error| -> ! { panic!("{}: {error}", case.id) };
        let trial: &mut Trial =
            trial.get_or_insert_with(|| (case.start)().unwrap_or_else(|error| fail(error)));
        bencher.iter_custom(|iterations| {
            let sample = trial(iterations).unwrap_or_else(|error| fail(error));
            add(&mut readings, sample.readings);
            Duration::from_secs_f64(sample.seconds)
        });
    });
    group.finish();

    let Ok(estimates) = fs::read(estimates) else { return Ok(None) };
    let estimates: Value = serde_json::from_slice(&estimates)?;
    let nanoseconds = estimates["median"]["point_estimate"].as_f64().ok_or("no median")?;
    readings.insert("seconds".into(), vec![nanoseconds / 1e9]);
    Ok(Some(medians(readings)))
}

/// Criterion takes no fewer than ten samples.
fn measure_once(case: &Case) -> Result<Figures> {
    let sample = (case.start)()?(1).map_err(|error| format!("{}: {error}", case.id))?;
    let mut figures = sample.readings;
    figures.insert("seconds".into(), sample.seconds);
    println!("{} {figures:?}", case.id);
    Ok(figures)
}
