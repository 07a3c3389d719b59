//! Python classes as model types.

use pyo3::prelude::*;
use sambridge::streams::isolate;
use sambridge::{Catalogue, ModelType, Param, Type};

use super::generators::Generators;
use super::{Component, Ports};
use crate::failure::Outcome;
use crate::interpreter::call;
use crate::value;

/// What the package has read from one class: its `Offer`.
#[derive(FromPyObject)]
pub struct Offer {
    name: String,
    doc: String,
    params: Vec<Declared>,
    open_params: bool,
    guessed: bool,
    ports: Option<Ports>,
    /// From a dict of parameters to a [`Component`].
    build: Py<PyAny>,
}

/// The package's `Parameter`.
#[derive(FromPyObject)]
struct Declared {
    name: String,
    type_text: String,
    required: bool,
    /// None if there is none, or if it would not come back from a value as it was.
    default: Option<Py<PyAny>>,
}

pub fn catalogue(py: Python<'_>, offers: Vec<Offer>) -> Outcome<Catalogue> {
    offers.into_iter().try_fold(Catalogue::new(), |all, offer| Ok(all.with(model_type(py, offer)?)))
}

fn model_type(py: Python<'_>, offer: Offer) -> Outcome<ModelType> {
    let Offer { name, doc, params, open_params, guessed, ports, build } = offer;
    let param = |Declared { name, type_text, required, default }| -> Outcome<Param> {
        let ty: Type = type_text.parse()?;
        Ok(match default.and_then(|default| value::encode(default.bind(py)).ok()) {
            _ if required => Param::required(&name, ty),
            Some(default) => Param::with_default(&name, ty, default),
            None => Param::optional(&name, ty),
        })
    };
    let params = params.into_iter().map(param).collect::<Outcome<Vec<_>>>()?;
    let create = move |params: &sambridge::Params| {
        isolate::<Generators>(params.seed(), || {
            Ok(call(|py| {
                let built = build.bind(py).call1((value::dict(py, params.iter())?,))?;
                Ok(built.cast::<Component>().map_err(PyErr::from)?.get().take()?)
            })?)
        })
    };
    let mut model_type = ModelType::boxed(&name, create).doc(doc).params(params).guessed(guessed);
    if open_params {
        model_type = model_type.open_params();
    }
    Ok(match ports {
        Some(ports) => model_type.interface((*ports.interface).clone()),
        None => model_type,
    })
}
