//! The model types that a process can create by name.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::error::guard;
use crate::{Error, Fault, Interface, Model, Param, Params, Result, Text, params, suggest};

/// What can be told about a model type without creating an instance.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TypeInfo {
    /// The name by which a scenario asks for it.
    pub name: Text,
    /// What it does, for people.
    pub doc: String,
    /// The parameters that it declares.
    pub params: Vec<Param>,
    /// Whether it may take parameters beyond those.
    pub open_params: bool,
    /// Its ports, if they are known before an instance exists.
    pub interface: Option<Interface>,
    /// Whether it is a function that may turn out to make no model.
    #[doc(hidden)]
    pub guessed: bool,
}

type Factory = dyn Fn(&Params) -> Result<Box<dyn Model>, Fault> + Send + Sync;

/// A name, and a way to build a model from parameters.
#[derive(Clone)]
pub struct ModelType {
    info: TypeInfo,
    factory: Arc<Factory>,
}

impl ModelType {
    /// A type whose instances `build` makes. A parameter that `build` does not ask for is refused.
    pub fn new<M: Model>(
        name: &str,
        build: impl Fn(&Params) -> Result<M, Fault> + Send + Sync + 'static,
    ) -> Self {
        Self::boxed(name, move |params| Ok(Box::new(build(params)?)))
    }

    /// As [`new`](Self::new), for instances that are not all of one Rust type.
    pub fn boxed(
        name: &str,
        build: impl Fn(&Params) -> Result<Box<dyn Model>, Fault> + Send + Sync + 'static,
    ) -> Self {
        let info = TypeInfo { name: name.into(), open_params: true, ..TypeInfo::default() };
        Self { info, factory: Arc::new(build) }
    }

    /// Says what the type does.
    pub fn doc(mut self, doc: impl Into<String>) -> Self {
        self.info.doc = doc.into();
        self
    }

    /// Declares all parameters, which are then checked and completed before the model is built.
    pub fn params(mut self, params: impl IntoIterator<Item = Param>) -> Self {
        (self.info.params, self.info.open_params) = (params.into_iter().collect(), false);
        self
    }

    /// After [`params`](Self::params), lets undeclared parameters through as well.
    pub fn open_params(mut self) -> Self {
        self.info.open_params = true;
        self
    }

    /// States the ports, for `sambridge describe`. Couplings are checked against the instance's.
    pub fn interface(mut self, interface: Interface) -> Self {
        self.info.interface = Some(interface);
        self
    }

    #[doc(hidden)]
    pub fn guessed(mut self, guessed: bool) -> Self {
        self.info.guessed = guessed;
        self
    }

    /// What can be told about the type.
    pub fn info(&self) -> &TypeInfo {
        &self.info
    }

    /// Builds an instance.
    pub fn create(&self, mut params: Params) -> Result<Box<dyn Model>> {
        let declared = || self.info.params.iter().map(|param| param.name.as_str());
        params.spell_out(declared())?;
        let mut given = params.values.keys().filter(|_| !self.info.open_params);
        if let Some(name) = given.find(|name| !declared().any(|known| **name == known)) {
            return Err(params::unknown(name, declared()));
        }
        declared().for_each(|name| _ = params.value(name));
        for Param { name, ty, required, default } in &self.info.params {
            let new = match params.values.get(name) {
                Some(value) => ty.conform(value).map_err(|reason| Params::refuse(name, &reason))?,
                None if *required => return Err(params.missing(name)),
                None => default.clone(),
            };
            params.values.extend(new.map(|value| (name.clone(), value)));
        }
        let model = guard(|| (self.factory)(&params))?;
        params.check_all_asked().map(|()| model)
    }
}

/// Model types by name.
#[derive(Clone, Default)]
pub struct Catalogue(BTreeMap<Text, ModelType>);

impl Catalogue {
    /// A catalogue with no types.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a type, in place of any other of the same name.
    pub fn with(mut self, model_type: ModelType) -> Self {
        self.0.insert(model_type.info.name.clone(), model_type);
        self
    }

    /// Adds all of `other`'s types, in place of any of the same names.
    pub fn merge(mut self, other: Catalogue) -> Self {
        self.0.extend(other.0);
        self
    }

    /// The types, by name.
    pub fn types(&self) -> impl ExactSizeIterator<Item = &ModelType> {
        self.0.values()
    }

    /// Builds an instance of the named type.
    pub fn create(&self, name: &str, params: Params) -> Result<Box<dyn Model>> {
        match self.0.get(name) {
            Some(model_type) => model_type.create(params),
            None => Err(Error::invalid(format!("there is no type `{name}`"))
                .with_help(suggest::help(name, "types", self.0.keys().map(Text::as_str)))),
        }
    }
}
