//! Starting 400 hosts with a model each, against starting as many processes that only echo.

use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use sambridge::{Launcher, Scenario};

use crate::case::check;
use crate::{Case, Context, Result, Sample};

pub(super) fn cases(context: &Context) -> Vec<Case> {
    let (count, worker) = (context.size(400, 3), context.worker.clone());
    let cases = [
        Case::repeating("startup/n400/bare".into(), move || bare(count)),
        Case::repeating("startup/n400/hosts".into(), move || hosts(count, &worker)),
    ];
    cases.map(|case| Case { once: true, ..case }).into()
}

fn hosts(count: usize, worker: &Path) -> Result<Sample> {
    let command = serde_json::to_string(&(worker, "--serve"))?;
    let table = |n| {
        format!(
            "hosts.h{n}.command = {command}\nmodels.m{n} = {{ host = 'h{n}', type = 'Transducer' }}\n"
        )
    };
    let scenario = Scenario::parse(&(0..count).map(table).collect::<String>(), "startup.toml")?;
    let mut started = None;
    let sample = Sample::time(|| {
        started = Some(Launcher::new().prepare(&scenario)?.start()?);
        Ok(())
    })?;
    let mut run = started.ok_or("no run")?;
    check("the hosts", run.summary()?.hosts.len(), count)?;
    run.finish()?;
    Ok(sample)
}

fn bare(count: usize) -> Result<Sample> {
    let mut processes = Vec::new();
    let sample = Sample::time(|| {
        for _ in 0..count {
            processes
                .push(Command::new("cat").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
        }
        processes.iter_mut().try_for_each(|process| {
            let mut echo = [0];
            process.stdin.as_mut().ok_or("no input")?.write_all(b"?")?;
            process.stdout.as_mut().ok_or("no output")?.read_exact(&mut echo)?;
            check("the echo", &echo, b"?")
        })
    });
    for mut process in processes {
        process.wait()?;
    }
    sample
}
