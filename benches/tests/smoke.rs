//! The benchmarks' simulations at small sizes. Nothing here depends on how long they take.

use sambridge_benches::{Context, Result, cases};

#[test]
fn every_benchmark_gives_its_right_result() -> Result<()> {
    let context =
        Context { worker: env!("CARGO_BIN_EXE_bench-worker").into(), checkout: None, small: true };
    for case in cases(&context).into_iter().filter(|case| case.missing.is_none()) {
        // Twice, because most trials go on from where their last sample ended.
        let run = (case.start)().and_then(|mut trial| trial(1).and_then(|_| trial(2)));
        run.map_err(|error| format!("{}: {error}", case.id))?;
    }
    Ok(())
}
