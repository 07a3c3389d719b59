//! A `CreateRequest`, whose parameters may be as large as a whole series, and so are not copied.

use sambridge_core::{Params, Result, limits};

use super::value::{read_entry, write_entry};
use super::{Budget, Field, Frame, Reader};

const TYPE: u32 = 1;
const PARAM: u32 = 2;
const SEED: u32 = 3;

pub(crate) fn write(frame: &mut Frame, type_name: &str, params: &Params) {
    frame.slice(TYPE, type_name.as_bytes());
    for (name, value) in params.iter() {
        frame.nested(PARAM, |frame| write_entry(frame, name, value));
    }
    params.seed().into_iter().for_each(|seed| frame.uint(SEED, seed));
}

pub(crate) fn read<'a>(mut fields: Reader<'a>, budget: &mut Budget) -> Result<(&'a str, Params)> {
    let (mut type_name, mut params, mut seed) = ("", Params::new(), None);
    while let Some(field) = fields.field()? {
        match field {
            (TYPE, Field::Nested(name)) => type_name = name.text()?,
            (PARAM, Field::Nested(entry)) => {
                let (name, value) = read_entry(entry, limits::VALUE_DEPTH, budget)?;
                params = params.with(name.text()?, value);
            }
            (SEED, Field::Uint(number)) => seed = Some(number),
            _ => {}
        }
    }
    Ok((type_name, params.with_seed(seed)))
}
