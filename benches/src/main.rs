//! The other processes of a benchmark: `serve` is a host, and `fresh JOB` a root of its own.

use std::process::ExitCode;

use sambridge_benches::{fresh, models};

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let done = match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["serve", ..] => return sambridge::cli::serve(models::catalogue(), &args).into(),
        ["fresh", job] => fresh::work(job),
        _ => Err("usage: bench-worker serve | fresh JOB".into()),
    };
    done.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
