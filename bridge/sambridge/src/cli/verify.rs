//! `sambridge verify`.

use std::collections::HashMap;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Duration;

use sambridge_core::suggest;

use super::args::VerifyArgs;
use super::console::Console;
use super::summary::count;
use super::{Status, is_scenario, print};
use crate::build::Subject;
use crate::run::verify::{self, Effort, Samples, Verdict};
use crate::{
    Connection, Error, ErrorKind, HostSpec, Launcher, Params, Result, Scenario, Value, builtin,
};

pub(super) fn verify(launcher: Launcher, args: &VerifyArgs) -> Status {
    let (console, launcher) = Console::start(launcher, crate::Sinks::default(), None);
    let mut findings = String::new();
    let sound = verify_all(&launcher, args, &mut findings);
    console.conclude();
    match (print(&findings), sound) {
        (_, Err(error)) if error.kind() == ErrorKind::Host => Status::FAILED.after(&error),
        (_, Err(error)) => Status::REFUSED.after(&error),
        (_, Ok(false)) => Status::FAILED,
        (printed, Ok(true)) => printed,
    }
}

/// Returns whether every model is sound.
fn verify_all(launcher: &Launcher, args: &VerifyArgs, findings: &mut String) -> Result<bool> {
    let mut samples = Samples::new();
    for input in &args.input {
        let (port, value) = assignment("--input", input)?;
        samples.entry(port.into()).or_default().push(value);
    }
    let effort = Effort { seed: args.seed, sequences: args.sequences, steps: args.steps, samples };
    let mut hosts = HashMap::new();
    let mut sound = true;
    for subject in subjects(launcher, args, &mut hosts)? {
        let verdict = verify::verify(&subject, &hosts[&subject.host.0], launcher, &effort)?;
        sound &= matches!(verdict, Verdict::Sound(_));
        let name = &subject.name;
        *findings += &match verdict {
            Verdict::Sound(remarks) => {
                let remarks: String =
                    remarks.iter().map(|remark| format!("  {remark}\n")).collect();
                format!(
                    "`{name}` keeps the contract in {}\n{remarks}",
                    count(args.sequences, "sequence")
                )
            }
            Verdict::Faulty(fault) => {
                format!("`{name}` breaks the contract: {fault}\n  (--seed {})\n", args.seed)
            }
            Verdict::Untried(error) => format!(
                "`{name}` could not be verified, because it failed in every sequence: {error}\n  \
                 help: if it takes only certain messages, give some with `--input PORT=VALUE`\n"
            ),
        };
    }
    Ok(sound)
}

fn subjects(
    launcher: &Launcher,
    args: &VerifyArgs,
    hosts: &mut HashMap<String, Connection>,
) -> Result<Vec<Subject>> {
    let is_named = |name: &str, only: &str| name == only || name.replace("[0]", "") == only;
    let is_wanted = |name: &str| args.only.iter().all(|only| is_named(name, only));
    let (mut subjects, what) = if is_scenario(args.target.as_ref()) {
        let mut scenario = Scenario::load(&args.target)?;
        args.set.iter().try_for_each(|change| scenario.set_from_text(change).map(drop))?;
        let connect = |(name, spec): &(String, HostSpec)| {
            if !hosts.contains_key(name) {
                hosts.insert(name.clone(), launcher.connect(name, spec)?);
            }
            Ok(hosts[name].clone())
        };
        (scenario.subjects(is_wanted, connect)?, "models")
    } else {
        let spec = host_spec(&args.target).credentials(args.credentials.load()?);
        let host = launcher.connect(&args.target, &spec).map_err(|error| {
            Error::invalid(error.message()).with_help(error.help().unwrap_or_default())
        })?;
        let params: Params =
            args.set.iter().map(|param| assignment("--set", param)).collect::<Result<_>>()?;
        let subject = |type_name: String| Subject {
            name: if type_name.is_empty() { args.target.clone() } else { type_name.clone() },
            host: (args.target.clone(), spec.clone()),
            type_name,
            params: params.clone(),
        };
        let subjects = type_names(&host, args.only.as_deref()).into_iter().map(subject).collect();
        hosts.insert(args.target.clone(), host);
        (subjects, "types")
    };
    if let Some(only) = &args.only {
        let help = suggest::help(only, what, subjects.iter().map(|subject| subject.name.as_str()));
        subjects.retain(|subject| is_wanted(&subject.name));
        if subjects.is_empty() {
            return Err(
                Error::invalid(format!("`{}` has no `{only}`", args.target)).with_help(help)
            );
        }
    } else if subjects.is_empty() {
        let error = Error::invalid(format!("`{}` has no types of its own", args.target));
        return Err(error.with_help("name a built-in one with `--type`"));
    }
    Ok(subjects)
}

/// The built-in types and the guessed ones are left out unless one is asked for.
fn type_names(host: &Connection, only: Option<&str>) -> Vec<String> {
    let Some(types) = host.types() else { return vec![only.unwrap_or_default().into()] };
    let built_in = builtin::catalogue();
    let wanted = types
        .iter()
        .filter(|ty| only.is_some() || !ty.guessed && built_in.types().all(|b| b.info() != *ty));
    wanted.map(|ty| ty.name.to_string()).collect()
}

fn host_spec(target: &str) -> HostSpec {
    let path = Path::new(target);
    let is_python = path.extension().is_some_and(|ending| ending == "py" || ending == "fmu");
    match path.metadata() {
        Ok(file) if file.is_file() && file.permissions().mode() & 0o111 != 0 && !is_python => {
            HostSpec::command([Path::new(".").join(path)])
        }
        Err(_) if target.contains(':') => HostSpec::address(target).wait(Duration::ZERO),
        _ => HostSpec::python(target),
    }
}

/// `NAME=VALUE`, where the value is JSON or else a string.
fn assignment<'a>(flag: &str, text: &'a str) -> Result<(&'a str, Value)> {
    let (name, value) = text
        .split_once('=')
        .ok_or_else(|| Error::invalid(format!("`{flag} {text}` lacks its `=`")))?;
    Ok((name, serde_json::from_str(value).unwrap_or_else(|_| value.into())))
}
