//! `sambridge describe`.

use std::fmt::Write;
use std::time::Duration;

use crate::{ConnectOptions, Connection, Credentials, Interface, Param, Params, Result, TypeInfo};

pub(super) fn describe(address: &str, credentials: Credentials) -> Result<String> {
    let mut options = ConnectOptions::default();
    (options.wait, options.credentials) = (Duration::ZERO, credentials);
    let host = Connection::connect_with(address, options)?;
    // Creating an instance initializes nothing, and shows the ports that a type does not declare.
    let sample = |name: &str| {
        host.create(name, Params::new()).map(|proxy| proxy.declared_interface().clone())
    };
    let Some(types) = host.types() else {
        return Ok(format!("one model, with no catalogue\n{}", ports(&sample("")?)));
    };
    let described = types.iter().map(|ty| {
        let interface = ty.interface.clone().or_else(|| sample(&ty.name).ok());
        let unknown = "  its ports are known once it has its parameters\n";
        heading(ty) + &interface.as_ref().map_or(unknown.into(), ports)
    });
    Ok(described.collect::<Vec<_>>().join("\n"))
}

fn heading(TypeInfo { name, doc, params, open_params, .. }: &TypeInfo) -> String {
    let mut text = format!("{name}\n");
    if let Some(summary) = doc.lines().find(|line| !line.trim().is_empty()) {
        let _ = writeln!(text, "  {}", summary.trim());
    }
    for Param { name, ty, required, default, .. } in params {
        let _ = match default {
            Some(default) => writeln!(text, "  param   {name}: {ty} = {default}"),
            None if *required => writeln!(text, "  param   {name}: {ty}"),
            None => writeln!(text, "  param   {name}: {ty} (optional)"),
        };
    }
    if *open_params {
        text += "  it may take parameters that it does not declare\n";
    }
    text
}

fn ports(interface: &Interface) -> String {
    let inputs = interface.inputs().iter().map(|port| format!("  input   {port}\n"));
    inputs.chain(interface.outputs().iter().map(|port| format!("  output  {port}\n"))).collect()
}
