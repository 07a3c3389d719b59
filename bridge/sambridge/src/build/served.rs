//! A whole scenario as one model type.

use crate::checkpoint::description::Description;
use crate::read::scenario::keys::{COPY, SET};
use crate::{Error, Launcher, ModelType, Monitor, Params, Result, Scenario, Value};

fn refuse_changes(before: &Value, now: &Value) -> Result<()> {
    match &Description::differences(before, now)?[..] {
        [] => Ok(()),
        changes => Err(Error::invalid(format!("its scenario has changed\n{}", changes.join("\n")))),
    }
}

impl Scenario {
    /// The whole scenario as one type, named after its file, with the top-level `inputs` and
    /// `outputs` as its ports. Each instance has hosts of its own, and takes the parameters of the
    /// models inside by their paths, as in `proc.time`.
    pub fn to_model_type(&self, launcher: Launcher) -> Result<ModelType> {
        let launcher = move || launcher.clone().monitor(Monitor::new());
        let interface = launcher().prepare(self)?.interface().clone();
        let (scenario, file_params) = (self.clone(), self.spec()?.series_params().0);
        let build = move |params: &Params| {
            let mut scenario = scenario.clone();
            params.iter().try_for_each(|(path, value)| scenario.set_params(path, value))?;
            scenario.check_file_params(&file_params)?;
            // Or else all of its instances would draw the same numbers.
            if let Some(seed) = params.seed() {
                scenario.set("seed", Value::encode(&seed)?)?;
            }
            let mut plan = launcher().prepare(&scenario)?;
            let description = plan.description()?;
            Ok(plan.into_model().described(description, refuse_changes))
        };
        let name = self.path.file_stem().unwrap_or_default().to_string_lossy();
        let doc = "A scenario. It takes the parameters of its models by path, as in `proc.time`.";
        Ok(ModelType::new(&name, build).doc(doc).interface(interface))
    }

    /// Sets a model's parameter and nothing else, because the request may come from anyone.
    fn set_params(&mut self, path: &str, value: &Value) -> Result<()> {
        let subject = path.split('.').next().unwrap_or(path);
        let keys = self.resolve(path).map_err(|error| error.with_subject(subject))?;
        let own_key = keys.chunks(2).find(|pair| pair[0] != "models").map(|pair| &*pair[0]);
        match (own_key, value) {
            (Some("params" | COPY), _) if keys.len() > 2 => self.set(path, value.clone()).map(drop),
            // An included scenario's `params` reach nothing but parameters.
            (Some(SET), _) if let [model @ .., _, rest] = &keys[..] => {
                self.set(&format!("{}.params.{rest}", model.join(".")), value.clone()).map(drop)
            }
            // In TOML, `proc.time = 3` without quotes is a table.
            (None, Value::Map(map)) => map
                .iter()
                .try_for_each(|(key, item)| self.set_params(&format!("{path}.{key}"), item)),
            _ => Err(Params::refuse(path, "it is not the parameter of a model in the scenario")),
        }
    }

    /// Refuses any change to what is read from files, by whichever path it was made.
    fn check_file_params(&self, own: &[(String, Value)]) -> Result<()> {
        let now = self.spec()?.series_params().0;
        let changed = now.iter().find(|param| !own.contains(param));
        match changed.or_else(|| own.iter().find(|param| !now.contains(param))) {
            Some((path, _)) => {
                Err(Params::refuse(path, "only the scenario says what is read from a file"))
            }
            None => Ok(()),
        }
    }
}
