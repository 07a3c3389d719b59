//! Scenarios: which models exist, how they are coupled, and on which host each lives.

mod build;
mod coupling;
mod document;
mod hosts;
mod keys;
#[cfg(feature = "report")]
mod outline;
mod overrides;
mod series;
mod spec;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use document::{At, Node};

use crate::{
    Error, ErrorKind, Launcher, ModelType, Monitor, Params, Plan, Result, Value, limits, text,
};

/// A scenario file that is valid TOML. [`Launcher::prepare`] checks everything else.
#[derive(Clone, Debug)]
pub struct Scenario {
    path: PathBuf,
    folder: PathBuf,
    source: Arc<str>,
    root: Node,
}

/// One atomic model, with all that it takes to create it alone.
#[cfg(feature = "cli")]
pub(crate) struct Subject {
    pub name: String,
    pub host: (String, crate::HostSpec),
    pub type_name: String,
    pub params: Params,
}

impl Scenario {
    /// Reads a scenario file, in UTF-8 or UTF-16.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&text::read(path.as_ref(), limits::SCENARIO_BYTES)?, path)
    }

    /// Reads a scenario as if it were the file at `path`, which need not exist.
    pub fn parse(source: &str, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref().to_owned();
        let root = document::parse(source, &path.display().to_string())?;
        let mut folder = std::path::absolute(&path).map_err(|error| {
            Error::new(ErrorKind::Io, format!("`{}` has no folder: {error}", path.display()))
        })?;
        folder.pop();
        Ok(Self { path, folder, source: source.into(), root })
    }

    /// Sets a key. `path` is its dotted path in the file, in which `models` and `params` may be
    /// left out: `proc.time` is `models.proc.params.time`.
    pub fn set(&mut self, path: &str, value: impl Into<Value>) -> Result<&mut Self> {
        let value = value.into();
        value.check_limits()?;
        self.put(
            path,
            Node::from_value(&value, &At::Elsewhere(format!("the override of `{path}`").into())),
        )
    }

    /// As [`set`](Self::set), from the `PATH=VALUE` of the command line. The value is TOML, or else
    /// a string.
    #[cfg(feature = "cli")]
    pub(crate) fn set_from_text(&mut self, assignment: &str) -> Result<&mut Self> {
        let at = At::Elsewhere(format!("--set {assignment}").into());
        let Some((path, value)) = assignment.split_once('=') else {
            let error =
                Error::invalid("`--set` takes PATH=VALUE").with_help("as in `--set proc.time=3`");
            return Err(self.locate((at, error)));
        };
        let plain = || Node { at: at.clone(), content: document::Content::Plain(value.into()) };
        self.put(path, document::parse_value(value.trim(), &at).unwrap_or_else(plain))
    }

    /// The whole scenario as one type, named after its file, with the top-level `inputs` and
    /// `outputs` as its ports. Each instance has hosts of its own, and takes the parameters of the
    /// models inside by their paths, as in `proc.time`.
    pub fn to_model_type(&self, launcher: Launcher) -> Result<ModelType> {
        let launcher = move || launcher.clone().monitor(Monitor::new());
        let interface = launcher().prepare(self)?.interface().clone();
        let (scenario, file_params) = (self.clone(), self.file_params());
        let build = move |params: &Params| {
            let mut scenario = scenario.clone();
            params.iter().try_for_each(|(path, value)| scenario.set_params(path, value))?;
            scenario.check_file_params(&file_params)?;
            // Or else all of its instances would draw the same numbers.
            if let Some(seed) = params.seed() {
                scenario.set("seed", Value::encode(&seed)?)?;
            }
            Ok(launcher().prepare(&scenario)?.into_model())
        };
        let name = self.path.file_stem().unwrap_or_default().to_string_lossy();
        let doc = "A scenario. It takes the parameters of its models by path, as in `proc.time`.";
        Ok(ModelType::new(&name, build).doc(doc).interface(interface))
    }

    /// Sets a model's parameter and nothing else, because the request may come from anyone.
    fn set_params(&mut self, path: &str, value: &Value) -> Result<()> {
        let subject = path.split('.').next().unwrap_or(path);
        let keys =
            overrides::resolve(&self.root, path).map_err(|error| error.with_subject(subject))?;
        let own_key = keys.chunks(2).find(|pair| pair[0] != "models").map(|pair| &*pair[0]);
        match (own_key, value) {
            (Some("params"), _) if keys.len() > 2 => self.set(path, value.clone()).map(drop),
            // In TOML, `proc.time = 3` without quotes is a table.
            (None, Value::Map(map)) => map
                .iter()
                .try_for_each(|(key, item)| self.set_params(&format!("{path}.{key}"), item)),
            _ => Err(Params::refuse(path, "it is not the parameter of a model in the scenario")),
        }
    }

    fn file_params(&self) -> Vec<(String, Value)> {
        let mut found = Vec::new();
        series::file_params(&self.root, "", &mut found);
        found
    }

    /// Refuses any change to what is read from files, by whichever path it was made.
    fn check_file_params(&self, own: &[(String, Value)]) -> Result<()> {
        let now = self.file_params();
        let changed = now.iter().find(|param| !own.contains(param));
        match changed.or_else(|| own.iter().find(|param| !now.contains(param))) {
            Some((path, _)) => {
                Err(Params::refuse(path, "only the scenario says what is read from a file"))
            }
            None => Ok(()),
        }
    }

    /// Each model that has a type.
    #[cfg(feature = "cli")]
    pub(crate) fn subjects(&self) -> Result<Vec<Subject>> {
        let spec = spec::read(&self.root, &self.folder).map_err(|mistake| self.locate(mistake))?;
        let mut atomics = Vec::new();
        spec.top.atomics("", &mut atomics);
        let subject = |(name, atomic): (String, &spec::AtomicSpec)| {
            Ok(Subject {
                host: match &atomic.host {
                    Some(host) => (host.clone(), spec.hosts[host].spec.clone()),
                    None => ("built-in".into(), crate::HostSpec::builtin()),
                },
                type_name: atomic.type_name.clone(),
                params: match atomic.type_name == crate::builtin::Series::NAME {
                    true => series::load(atomic, &self.folder)
                        .map_err(|mistake| self.locate(mistake))?,
                    false => atomic.to_params(),
                }
                .with_seed(spec.seed_of(&name)),
                name,
            })
        };
        atomics.into_iter().map(subject).collect()
    }

    #[cfg(feature = "report")]
    pub(crate) fn name(&self) -> String {
        self.path.display().to_string()
    }

    #[cfg(feature = "report")]
    pub(crate) fn diagram(&self) -> Result<crate::diagram::Diagram> {
        let spec = spec::read(&self.root, &self.folder);
        spec.and_then(|spec| outline::diagram(&spec.top)).map_err(|mistake| self.locate(mistake))
    }

    /// The files that its models of the type `Series` play.
    #[cfg(feature = "cli")]
    pub(crate) fn series_files(&self) -> impl Iterator<Item = PathBuf> {
        let files = self.file_params().into_iter().filter(|(path, _)| path.ends_with(".file"));
        files.filter_map(|(_, file)| Some(self.folder.join(file.decode::<&str>().ok()?)))
    }

    fn put(&mut self, path: &str, node: Node) -> Result<&mut Self> {
        let at = node.at.clone();
        let keys = overrides::resolve(&self.root, path);
        let done = keys.and_then(|keys| overrides::put(&mut self.root, &keys, node));
        done.map_err(|error| self.locate((at, error)))?;
        Ok(self)
    }

    fn locate(&self, (at, error): document::Mistake) -> Error {
        match at {
            _ if error.kind() == ErrorKind::Interrupted => error,
            At::Stated => error,
            At::File(offset) => error.with_location(text::location(
                &self.path.display().to_string(),
                &self.source,
                offset,
            )),
            At::Elsewhere(place) => error.with_location(&*place),
        }
    }
}

impl Launcher {
    /// Does everything short of initializing the models: starts the hosts that have any, creates
    /// the models, and checks every coupling.
    pub fn prepare(self, scenario: &Scenario) -> Result<Plan> {
        let spec = spec::read(&scenario.root, &scenario.folder);
        spec.and_then(|spec| build::build(&spec, &scenario.folder, &self))
            .map_err(|mistake| scenario.locate(mistake))
    }
}
