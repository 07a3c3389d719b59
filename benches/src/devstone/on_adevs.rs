//! DEVStone on adevs: hands the model to `peers/adevs.cpp`, which says what the numbers mean.

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;

use super::{Level, Stone};
use crate::peer::Peer;
use crate::{Result, Sample};

const PORTS: [&str; 6] = ["in1", "in2", "out1", "out2", "in", "out"];

fn numbered(level: &Level) -> String {
    let models = ["", "inner"].into_iter().chain(level.atomics.iter().map(String::as_str));
    let models: HashMap<_, _> = models.zip(0..).collect();
    let ports: HashMap<_, _> = PORTS.into_iter().zip(0..).collect();
    let ends = level.couplings.iter().flat_map(|(from, to)| [from, to]).map(|end| {
        let (model, port) = end.split_once('.').unwrap_or(("", end));
        format!(" {} {}", models[model], ports[port])
    });
    format!("{} {}{}", level.atomics.len(), level.couplings.len(), ends.collect::<String>())
}

pub fn start(program: &Path, stone: Stone) -> Result<impl FnMut(u64) -> Result<Sample> + use<>> {
    let mut peer = Peer::start(&mut Command::new(program))?;
    peer.tell(format!("{} {} {}", stone.depth, stone.inputs().len(), stone.transitions()))?;
    peer.tell(numbered(&stone.core()))?;
    peer.tell(numbered(&stone.shell()))?;
    Ok(move |runs| peer.ask(runs))
}
