//! Model types that C++ defines, and the `main` that serves them.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use cxx::{CxxString, CxxVector, UniquePtr};
use sambridge::streams::{CRand, isolate};
use sambridge::{ModelType, Param};

use crate::code::in_turn;
use crate::error::{Result, caught};
use crate::ffi::bridge::{self, Field, ParamText, TypeText};
use crate::model::Component;
use crate::value::{Value, offer};

pub struct Params<'a>(&'a sambridge::Params);

impl Params<'_> {
    pub fn find(&self, name: &str, place: &mut Value) -> bool {
        offer(self.0.value(name), place)
    }

    pub fn seed(&self, place: &mut u64) -> bool {
        self.0.seed().map(|seed| *place = seed).is_some()
    }

    pub fn require(&self, name: &str) -> Result<Value> {
        Ok(Value(self.0.value(name).cloned().ok_or_else(|| self.0.missing(name))?))
    }
}

pub fn to_params(fields: Vec<Field>) -> sambridge::Params {
    fields.into_iter().map(|Field { name, value }| (name, value.0)).collect()
}

pub struct Catalogue(pub sambridge::Catalogue);

pub fn empty_catalogue() -> Box<Catalogue> {
    Box::new(Catalogue(sambridge::Catalogue::new()))
}

pub fn builtin_catalogue() -> Box<Catalogue> {
    Box::new(Catalogue(sambridge::builtin::catalogue()))
}

impl Catalogue {
    pub fn with(&self, text: TypeText, factory: UniquePtr<bridge::Factory>) -> Result<Box<Self>> {
        let mut model_type = ModelType::boxed(&text.name, move |params| {
            isolate::<CRand>(params.seed(), || {
                let build = || bridge::build(&factory, &Params(params));
                Ok(in_turn(!text.thread_safe, build).map_err(caught)?.model)
            })
        });
        if text.declares_params {
            let params = text.params.into_iter().map(param).collect::<sambridge::Result<Vec<_>>>();
            model_type = model_type.params(params?);
        }
        if text.declares_interface {
            model_type = model_type.interface(text.interface.parse()?);
        }
        Ok(Box::new(Self(self.0.clone().with(model_type.doc(text.doc)))))
    }

    pub fn create(&self, name: &str, params: Vec<Field>) -> Result<Box<Component>> {
        let model = self.0.create(name, to_params(params)).map_err(|error| error.in_model(name))?;
        Ok(Box::new(Component { model, name: name.into() }))
    }

    pub fn serve(&self, args: &CxxVector<CxxString>) -> u8 {
        sambridge::cli::serve(self.0.clone(), args.iter().map(os_str)).code()
    }
}

fn param(ParamText { name, ty, required, fallback }: ParamText) -> sambridge::Result<Param> {
    Ok(match Option::<sambridge::Value>::from(fallback) {
        Some(default) => Param::with_default(&name, ty.parse()?, default),
        None if required => Param::required(&name, ty.parse()?),
        None => Param::optional(&name, ty.parse()?),
    })
}

/// Paths and arguments need not be UTF-8.
pub fn os_str(text: &CxxString) -> &OsStr {
    OsStr::from_bytes(text.as_bytes())
}
