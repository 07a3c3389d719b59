//! Times every case with criterion, and leaves this run's medians in `build/bench/results.json`.
//! A case that was filtered out is null there.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode};
use regex::Regex;
use sambridge_benches::{Case, Context, Result, Trial, cases};
use serde_json::{Value, json};

type Readings = BTreeMap<String, Vec<f64>>;

fn main() -> Result<()> {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).parent().ok_or("no checkout")?;
    let folder = checkout.join("build/bench");
    let (results_file, estimates) = (folder.join("results.json"), folder.join("criterion"));
    let mut criterion = Criterion::default()
        .output_directory(&estimates)
        .sample_size(10)
        .nresamples(2000)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_millis(800))
        .configure_from_args();
    fs::create_dir_all(&folder)?;
    // So that a run that fails leaves no earlier results to be taken for its own.
    let _ = fs::remove_file(&results_file);

    let context = Context {
        worker: env!("CARGO_BIN_EXE_bench-worker").into(),
        checkout: Some(checkout.into()),
        small: false,
    };
    let mut results = BTreeMap::new();
    for case in cases(&context) {
        let result = match &case.missing {
            Some(reason) => Some(json!({ "missing": reason })),
            None if case.once => measure_once(&case)?,
            None => measure(&mut criterion, &case, &estimates)?,
        };
        results.insert(case.id, result);
    }
    criterion.final_summary();
    Ok(fs::write(results_file, serde_json::to_string_pretty(&results)?)?)
}

/// Gives nothing where criterion's arguments filter the case out, or ask for no analysis.
fn measure(criterion: &mut Criterion, case: &Case, estimates: &Path) -> Result<Option<Value>> {
    let [group, subject, side] = case.id.split('/').collect::<Vec<_>>()[..] else {
        return Err(format!("`{}` is not group/subject/side", case.id).into());
    };
    let estimates = estimates.join(&case.id).join("new/estimates.json");
    let _ = fs::remove_file(&estimates);
    let (mut trial, mut readings) = (None, Readings::new());
    let mut group = criterion.benchmark_group(group);
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function(BenchmarkId::new(subject, side), |bencher| {
        let fail = |error| -> ! { panic!("{}: {error}", case.id) };
        let trial: &mut Trial =
            trial.get_or_insert_with(|| (case.start)().unwrap_or_else(|error| fail(error)));
        bencher.iter_custom(|iterations| {
            let sample = trial(iterations).unwrap_or_else(|error| fail(error));
            for (name, reading) in sample.readings {
                readings.entry(name).or_default().push(reading);
            }
            Duration::from_secs_f64(sample.seconds)
        });
    });
    group.finish();

    let Ok(estimates) = fs::read(estimates) else { return Ok(None) };
    let estimates: Value = serde_json::from_slice(&estimates)?;
    let nanoseconds = estimates["median"]["point_estimate"].as_f64().ok_or("no median")?;
    let mut result = json!({ "seconds": nanoseconds / 1e9 });
    for (name, mut values) in readings {
        values.sort_by(f64::total_cmp);
        result[name] = values[values.len() / 2].into();
    }
    Ok(Some(result))
}

/// Criterion takes no fewer than ten samples and does not share its filter, so this reads the
/// arguments itself: any that is not an option counts as a filter.
fn measure_once(case: &Case) -> Result<Option<Value>> {
    let (options, filters): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with('-'));
    let matches = |filter: &String| Regex::new(filter).is_ok_and(|regex| regex.is_match(&case.id));
    let wanted = filters.is_empty() || filters.iter().any(matches);
    if !wanted || options.iter().any(|option| option == "--list") {
        return Ok(None);
    }
    let sample = (case.start)()?(1).map_err(|error| format!("{}: {error}", case.id))?;
    let mut result = json!(sample.readings);
    result["seconds"] = sample.seconds.into();
    println!("{} {result}", case.id);
    Ok(Some(result))
}
