//! A message together with the exact form of the object that it was made from.
//!
//! A tuple and a list are one kind of value, and a wrapped Python engine has to get back the one that
//! was sent. So an [exact](crate::Port::exact) port may put out an envelope. It stays closed on a link
//! to another such port, and the trace and every other receiver get the plain value within.

use crate::{Type, Value};

/// The name of the record. Its other fields mean nothing here.
const NAME: &str = "$envelope";
/// The field that holds the plain value.
const PLAIN: &str = "plain";

/// The plain value, if this is an envelope.
pub(crate) fn open(value: &Value) -> Option<Value> {
    match value {
        Value::Record(record) if record.name() == NAME => record.get(PLAIN),
        _ => None,
    }
}

/// As [`Type::conform`], for the plain value if this is an envelope.
pub(crate) fn conform(ty: &Type, value: &Value) -> Result<Option<Value>, String> {
    match (value, open(value)) {
        (Value::Record(envelope), Some(plain)) => {
            Ok(ty.conform(&plain)?.map(|plain| envelope.clone().with(PLAIN, plain).into()))
        }
        _ => ty.conform(value),
    }
}
