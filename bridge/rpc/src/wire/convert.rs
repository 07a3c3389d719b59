//! Between the core's types and the generated messages, for what does not travel in every cycle.

use std::collections::BTreeMap;

use prost::Message as _;
use sambridge_core::{Draw, Promise, Remarks, Timing, Type, TypeInfo, Value};
use sambridge_core::{Error, ErrorKind, Interface, Param, Port, Result};
use sambridge_proto as pb;
use sambridge_proto::failure::Kind;
use tonic::{Code, Status};

use super::{Budget, Frame, Reader, malformed, read_value, write_value};

pub(crate) fn value_to(value: &Value) -> Result<pb::Value> {
    value.check_limits()?;
    let mut frame = Frame::default();
    write_value(&mut frame, value);
    pb::Value::decode(frame.to_raw().into_bytes()).map_err(malformed)
}

/// As [`value_to`], for what a model or a host's share has saved.
pub(crate) fn state_to(state: &Value) -> Result<pb::Value> {
    value_to(state).map_err(|error| {
        let message = format!("a saved state travels as one message, and {}", error.message());
        error.with_message(message).with_help("spread the models over more hosts, or save less")
    })
}

pub(crate) fn value_from(value: &pb::Value) -> Result<Value> {
    read_value(Reader::new(&value.encode_to_vec()), &mut Budget::default())
}

pub(crate) fn values_to<'a>(
    entries: impl Iterator<Item = (&'a str, &'a Value)>,
) -> Result<BTreeMap<String, pb::Value>> {
    entries.map(|(name, value)| Ok((name.to_owned(), value_to(value)?))).collect()
}

fn type_from(text: &str) -> Result<Type> {
    if text.is_empty() { Ok(Type::Any) } else { text.parse() }
}

pub(super) fn port_to(port: &Port) -> pb::Port {
    let unit = port.unit().unwrap_or_default().into();
    pb::Port {
        name: port.name().into(),
        r#type: port.ty().to_string(),
        unit,
        exact: port.is_exact(),
        labelled: port.is_labelled(),
    }
}

pub(super) fn port_from(port: &pb::Port) -> Result<Port> {
    Ok(Port::new(port.name.as_str(), type_from(&port.r#type)?)
        .with_unit(port.unit.as_str())
        .exact(port.exact)
        .labelled(port.labelled))
}

pub(crate) fn interface_to(interface: &Interface, type_name: &str) -> pb::Description {
    pb::Description {
        inputs: interface.inputs().iter().map(port_to).collect(),
        outputs: interface.outputs().iter().map(port_to).collect(),
        pure_output: interface.has_pure_output(),
        type_name: type_name.into(),
        time_unit: interface.time_unit().unwrap_or_default().into(),
        ..pb::Description::default()
    }
}

pub(crate) fn with_promise(description: pb::Description, promise: Promise) -> pb::Description {
    let timing = match promise.timing {
        Timing::Reactive => pb::description::Timing::Reactive,
        Timing::Fixed => pb::description::Timing::Fixed,
        Timing::Once => pb::description::Timing::Once,
    };
    let (never_ends_run, step) = (!promise.may_end_run, promise.step);
    pb::Description { never_ends_run, timing: timing.into(), step, ..description }
}

pub(crate) fn promise_from(description: &pb::Description) -> Promise {
    let timing = match description.timing() {
        pb::description::Timing::Reactive => Timing::Reactive,
        pb::description::Timing::Fixed => Timing::Fixed,
        pb::description::Timing::Once => Timing::Once,
    };
    Promise { may_end_run: !description.never_ends_run, timing, step: description.step }
}

pub(crate) fn interface_from(description: &pb::Description) -> Result<Interface> {
    let interface = Interface::new().pure_output(description.pure_output);
    let mut interface = interface.with_time_unit(description.time_unit.as_str());
    for port in &description.inputs {
        interface = interface.input(port_from(port)?);
    }
    for port in &description.outputs {
        interface = interface.output(port_from(port)?);
    }
    Ok(interface)
}

pub(crate) fn type_info_to(info: &TypeInfo) -> pb::ModelType {
    let param = |param: &Param| pb::Parameter {
        name: param.name.to_string(),
        r#type: param.ty.to_string(),
        required: param.required,
        default_value: param.default.as_ref().and_then(|value| value_to(value).ok()),
    };
    pb::ModelType {
        name: info.name.to_string(),
        doc: info.doc.clone(),
        params: info.params.iter().map(param).collect(),
        open_params: info.open_params,
        guessed: info.guessed,
        description: info.interface.as_ref().map(|interface| interface_to(interface, &info.name)),
    }
}

pub(crate) fn type_info_from(model_type: &pb::ModelType) -> Result<TypeInfo> {
    let mut info = TypeInfo::default();
    info.name = model_type.name.as_str().into();
    info.doc = model_type.doc.clone();
    (info.open_params, info.guessed) = (model_type.open_params, model_type.guessed);
    info.interface = model_type.description.as_ref().map(interface_from).transpose()?;
    for declared in &model_type.params {
        let mut param = Param::optional(&declared.name, type_from(&declared.r#type)?);
        param.required = declared.required;
        param.default = declared.default_value.as_ref().map(value_from).transpose()?;
        info.params.push(param);
    }
    Ok(info)
}

pub(crate) fn remarks_to(remarks: Remarks, findings: &mut pb::Findings) {
    let draw = |Draw { model, host, generator }| pb::Draw {
        model: model.to_string(),
        host: host.to_string(),
        generator: generator.to_string(),
    };
    findings.result_times =
        remarks.result_times.iter().map(|(path, &time)| (path.to_string(), time)).collect();
    findings.draws = remarks.draws.into_iter().map(draw).collect();
}

pub(crate) fn remarks_from(findings: &pb::Findings) -> Remarks {
    let draw = |pb::Draw { model, host, generator }: &pb::Draw| Draw {
        model: model.as_str().into(),
        host: host.as_str().into(),
        generator: generator.as_str().into(),
    };
    Remarks {
        result_times: findings
            .result_times
            .iter()
            .map(|(path, &time)| (path.as_str().into(), time))
            .collect(),
        draws: findings.draws.iter().map(draw).collect(),
        ..Remarks::default()
    }
}

pub(crate) fn failure_to(error: &Error) -> pb::Failure {
    let kind = match error.kind() {
        ErrorKind::Invalid => Kind::Invalid,
        ErrorKind::Order => Kind::Order,
        ErrorKind::Limit => Kind::Limit,
        _ => Kind::Model,
    };
    let text = |text: Option<&str>| text.unwrap_or_default().to_owned();
    pb::Failure {
        kind: kind.into(),
        message: error.message().into(),
        help: text(error.help()),
        model: text(error.model()),
        operation: text(error.operation()),
        parameter: text(error.subject()),
    }
}

pub(crate) fn failure_from(failure: pb::Failure) -> Error {
    let kind = match failure.kind() {
        Kind::Model => ErrorKind::Model,
        Kind::Invalid => ErrorKind::Invalid,
        Kind::Order => ErrorKind::Order,
        Kind::Limit => ErrorKind::Limit,
    };
    let mut error = Error::new(kind, failure.message).with_help(failure.help);
    if !failure.operation.is_empty() {
        error = error.in_operation(&failure.operation);
    }
    if !failure.parameter.is_empty() {
        error = error.with_subject(failure.parameter);
    }
    error.in_model(&failure.model)
}

pub(crate) fn status_to(error: &Error) -> Status {
    let code = match error.kind() {
        ErrorKind::Invalid => Code::InvalidArgument,
        ErrorKind::Order => Code::FailedPrecondition,
        ErrorKind::Limit => Code::ResourceExhausted,
        _ => Code::Aborted,
    };
    // A status travels in a header, and gRPC libraries refuse long ones.
    let text = error.to_string();
    Status::new(code, &text[..text.floor_char_boundary(2000)])
}

pub(crate) fn status_from(status: &Status) -> Error {
    let kind = match status.code() {
        Code::InvalidArgument | Code::NotFound => ErrorKind::Invalid,
        Code::FailedPrecondition => ErrorKind::Order,
        Code::ResourceExhausted => ErrorKind::Limit,
        _ => ErrorKind::Model,
    };
    match status.message() {
        "" => Error::new(kind, status.code().description()),
        message => Error::new(kind, message),
    }
}
