//! Sends a scenario with its files to a service, follows it, and fetches its results.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use axum::http::Method;
use serde_json::Value as Json;

use super::failure::Failure;
use super::request::check_path;
use super::store::{check_name, names};
use super::{Client, Request, archive, client, folder};
use crate::oversight::normalized;
use crate::read::scenario::hosts::UNDECLARED;
use crate::{Error, ErrorKind, Result, Scenario, Value};

/// How long a service that has been lost is waited for.
const RESTART: Duration = Duration::from_secs(60);

/// An experiment on a service.
pub(crate) struct Submission {
    client: Client,
    path: String,
}

/// The files that a scenario names by relative paths, and the Python files beside those of its hosts.
fn files_of(scenario: &Scenario) -> Result<Vec<PathBuf>> {
    let mut scenario = scenario.clone();
    let spec = loop {
        match scenario.spec() {
            Ok(spec) => break spec,
            // A host that it does not declare may be the operator's.
            Err(error) => match error.subject().and_then(|it| it.strip_prefix(UNDECLARED)) {
                Some(host) if !host.contains('"') => {
                    scenario.set(&format!("hosts.\"{host}\""), Value::Map(Default::default()))?
                }
                _ => return Err(error),
            },
        };
    };
    let hosts = spec.hosts.into_values();
    let named = hosts
        .flat_map(|host| host.spec.programs())
        .chain(scenario.files().into_iter().map(|it| it.1));
    let mut files =
        Vec::from_iter(named.filter(|path| path.starts_with(&scenario.folder) && path.is_file()));
    let is_python = |path: &PathBuf| path.extension().is_some_and(|ending| ending == "py");
    let folders = files.iter().filter(|path| is_python(path)).filter_map(|path| path.parent());
    let mut open = Vec::from_iter(BTreeSet::from_iter(folders.map(normalized)));
    while let Some(folder) = open.pop() {
        for path in names(&folder).iter().map(|name| folder.join(name)) {
            let is_package = path.join("__init__.py").is_file() && !path.is_symlink();
            open.extend(is_package.then(|| path.clone()));
            files.extend(Some(path).filter(is_python));
        }
    }
    Ok(files)
}

impl Submission {
    pub fn new(client: Client, workspace: &str, name: &str) -> Result<Self> {
        check_name(workspace).and(check_name(name))?;
        client::GIVEN.get_or_init(|| client.clone());
        Ok(Self { client, path: format!("/workspaces/{workspace}/{name}") })
    }

    pub fn url(&self) -> String {
        format!("{}{}", self.client.base, self.path)
    }

    /// Uploads the files, with those at or below `more`, and starts it. The paths in `request` are local ones.
    pub fn start(&self, scenario: &Scenario, more: &[PathBuf], mut request: Request) -> Result<()> {
        // Its old files would be mixed with the new.
        if self.client.json::<Json>(Method::GET, &self.path, Vec::new()).is_ok() {
            return Err(Error::invalid(format!("{} exists already", self.url())).with_help(
                "choose another `--name`; with no scenario, this command follows that one",
            ));
        }
        // A build may make some of them.
        let mut files = files_of(scenario)
            .or_else(|error| request.build.as_ref().map(|_| Vec::new()).ok_or(error))?;
        for path in more {
            let is_shown = |name: &PathBuf| {
                !name
                    .iter()
                    .any(|it| it == "__pycache__" || it.as_encoded_bytes().starts_with(b"."))
            };
            let below = folder::list(path).into_iter().map(|file| file.0).filter(is_shown);
            files.extend(
                below.map(|name| path.join(name)).chain((!path.is_dir()).then(|| path.clone())),
            );
        }
        let cases = request.sweep.iter_mut().flat_map(|sweep| &mut sweep.cases);
        let named = Vec::from_iter(cases.chain(&mut request.inputs).chain([&mut request.scenario]));
        files.extend(named.iter().map(|path| PathBuf::from(path.as_str())));
        let files = Vec::from_iter(BTreeSet::from_iter(files.iter().map(|path| normalized(path))));
        let mut root = normalized(&scenario.folder);
        while !files.iter().all(|path| path.starts_with(&root)) && root.pop() {}
        for path in named {
            *path = normalized(path.as_ref())
                .strip_prefix(&root)
                .map_or(path.clone(), |it| it.to_string_lossy().into());
        }
        self.client.json::<Json>(Method::POST, &self.path, archive::pack(&root, &files)?)?;
        let options = serde_json::to_vec(&request).expect("its keys are strings");
        self.client
            .json::<Json>(Method::PUT, &format!("{}/simulation", self.path), options)
            .map(drop)
    }

    /// Calls `tell` with the kind and the data of each event until the experiment has ended, through
    /// restarts of the service. Returns how it has ended.
    pub fn follow(&self, tell: &mut dyn FnMut(&str, &Json)) -> Result<Result<()>> {
        let (mut id, mut heard, mut state) = (String::from("0"), Instant::now(), Json::Null);
        let mut told = None;
        loop {
            let request = self.client.request(Method::GET, &format!("{}/simulation", self.path));
            let mut pending = Vec::new();
            let followed =
                self.client.call(request.header("last-event-id", &id), Vec::new(), &mut |part| {
                    pending.extend_from_slice(part);
                    let whole =
                        pending.windows(2).rposition(|it| it == b"\n\n").map_or(0, |end| end + 2);
                    for event in String::from_utf8_lossy(&pending[..whole]).split("\n\n") {
                        let field = |name| event.lines().find_map(|line| line.strip_prefix(name));
                        let data: Json = field("data: ")
                            .and_then(|it| serde_json::from_str(it).ok())
                            .unwrap_or_default();
                        let Some(kind) = field("event: ") else { continue };
                        tell(kind, &data);
                        match field("id: ") {
                            Some(new) => id = new.into(),
                            None => state = data,
                        }
                    }
                    (_, heard) = (pending.drain(..whole), Instant::now());
                    Ok(())
                });
            let failure = serde_json::from_value::<Failure>(state["failure"].clone());
            match (followed, state["status"].as_str()) {
                (_, Some("done")) => return Ok(Ok(())),
                (_, Some(status @ ("failed" | "aborted" | "ready"))) => {
                    let ended = |_| Error::invalid(format!("the experiment is {status}"));
                    return Ok(Err(failure.map_or_else(ended, Error::from)));
                }
                (Err(error), _) if error.kind() != ErrorKind::Host || heard.elapsed() > RESTART => {
                    return Err(error);
                }
                _ => {
                    if told.replace(heard) != Some(heard) {
                        tell("line", &"the service is lost; waiting a minute for it".into());
                    }
                    std::thread::sleep(Duration::from_millis(250));
                }
            }
        }
    }

    /// Writes the results into `out`, and returns their names.
    pub fn fetch(&self, out: &Path) -> Result<Vec<String>> {
        let shown: Json = self.client.json(Method::GET, &self.path, Vec::new())?;
        let names = shown["results"].as_array().into_iter().flatten().filter_map(Json::as_str);
        // Below them lies what a sweep needs to go on.
        let names = Vec::from_iter(
            names.filter(|name| !name.contains('/') && name.find('.') > Some(0)).map(String::from),
        );
        for name in &names {
            check_path(name)?;
            let path = out.join(name);
            let failed = |error| crate::write::unwritable(&path, &error);
            let mut file = File::create(&path).map_err(failed)?;
            let request =
                self.client.request(Method::GET, &format!("{}/results/{name}", self.path));
            self.client
                .call(request, Vec::new(), &mut |part| file.write_all(part).map_err(failed))?;
        }
        Ok(names)
    }
}
