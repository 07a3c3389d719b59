//! Takes one instance through a script, and writes down what it answers.

use sambridge_core::BAD_ADVANCE;
use sambridge_rpc::{Advance, Probe};

use super::script::Step;
use crate::{Error, ErrorKind, Result, Value};

/// The calls that an instance got, and its answers.
#[derive(Default)]
pub(super) struct Transcript {
    pub lines: Vec<Line>,
    /// Why it ends early.
    pub end: Option<End>,
}

pub(super) struct Line {
    pub call: String,
    pub answer: String,
    /// The answer in full, where the text above leaves out bytes or numbers.
    content: Vec<u8>,
    /// A call that may make no difference.
    pub extra: bool,
}

pub(super) enum End {
    /// The model broke the contract.
    Breach(String),
    /// The model failed after an input, which may just not have been to its taste.
    Failure(String),
    /// It could not be saved or restored.
    Unsaved(String),
}

impl Transcript {
    /// The positions, here and in `other`, of the first call to which the two answered differently.
    pub fn first_difference(&self, other: &Self) -> Option<(usize, usize)> {
        fn regular(transcript: &Transcript) -> impl Iterator<Item = (usize, &Line)> {
            transcript.lines.iter().enumerate().filter(|(_, line)| !line.extra)
        }
        let differs = |a: &Line, b: &Line| (&a.answer, &a.content) != (&b.answer, &b.content);
        let mut pairs = regular(self).zip(regular(other));
        pairs.find(|((_, a), (_, b))| differs(a, b)).map(|((a, _), (b, _))| (a, b))
    }
}

pub(super) struct Driver {
    probe: Probe,
    /// Whether to compute the output early, as its claim to purity allows.
    early: bool,
    last: f64,
    next: f64,
    had_input: bool,
    pub transcript: Transcript,
}

impl Driver {
    /// Initializes the instance. The only errors, here and below, are those of the connection.
    pub fn start(probe: Probe, early: bool) -> Result<Self> {
        let transcript = Transcript::default();
        let mut driver = Self { probe, early, last: 0.0, next: 0.0, had_input: false, transcript };
        let advance = driver.probe.initialize();
        driver.settle("initialize()".into(), 0.0, advance)?;
        Ok(driver)
    }

    pub fn step(&mut self, Step { inputs, fraction }: &Step) -> Result<()> {
        let passive = self.next == f64::INFINITY;
        if self.transcript.end.is_some() || passive && inputs.is_empty() {
            return Ok(());
        }
        let time = self.last + fraction * if passive { 4.0 } else { self.next - self.last };
        let external = !inputs.is_empty() && time < self.next && (passive || *fraction < 1.0);
        if self.early && !passive {
            self.output(true)?;
        }
        if !external {
            self.output(false)?;
        }
        if self.transcript.end.is_some() {
            return Ok(());
        }
        let (time, elapsed) =
            if external { (time, Some(time - self.last)) } else { (self.next, None) };
        let ports = self.probe.interface().inputs();
        let bag = listed(inputs.iter().map(|message| (ports[message.port].name(), &message.value)));
        let call = match elapsed {
            Some(elapsed) => format!("external_transition({elapsed}, {bag})"),
            None if inputs.is_empty() => "internal_transition()".into(),
            None => format!("confluent_transition({bag})"),
        };
        self.had_input |= !inputs.is_empty();
        let advance = self.probe.transition(time, elapsed, inputs);
        self.settle(call, time, advance)
    }

    /// Whether it has a state to give, or at least tries to.
    pub fn saves(mut self) -> Result<bool> {
        match self.transcript.end.is_none().then(|| self.probe.save()) {
            Some(Err(error)) if error.is_from_outside() => Err(error),
            saved => Ok(!matches!(saved, None | Some(Ok(None)))),
        }
    }

    /// Goes on with a `fresh` instance that has been given this one's state, where a run might.
    pub fn renew(mut self, fresh: impl FnOnce() -> Result<Probe>) -> Result<Self> {
        if self.transcript.end.is_some() || self.next == self.last {
            return Ok(self);
        }
        let (state, Self { probe, early, last, next, had_input, transcript }) =
            (self.probe.save(), self);
        // A server may have one instance only.
        drop(probe);
        let mut new = Self { probe: fresh()?, early, last, next, had_input, transcript };
        let restored = state.and_then(|state| {
            let state = state.ok_or_else(|| Error::invalid("it has no state to give any more"))?;
            new.probe.initialize()?;
            new.probe.restore(&state, last)
        });
        let call = "save(), then restore() on a new instance".into();
        let why =
            match restored.map(|(advance, stated)| (advance, stated.unwrap_or(last + advance))) {
                Err(error) if error.is_from_outside() => return Err(error),
                Err(error) => {
                    new.note(call, "fails", true);
                    Some(format!("it cannot be saved and restored: {}", error.message()))
                }
                Ok((advance, now)) => {
                    new.note(call, advance, true);
                    (now != next)
                        .then(|| "`save` and `restore` do not bring back its next event".into())
                }
            };
        new.transcript.end = why.map(End::Unsaved);
        Ok(new)
    }

    pub fn ask_for_result(&mut self) -> Result<()> {
        let call = format!("result({})", self.last);
        match self.transcript.end.is_none().then(|| self.probe.result(self.last)) {
            Some(Err(error)) if error.is_from_outside() => return Err(error),
            Some(Err(_)) => self.note(call, "fails", false),
            Some(Ok(Some(result))) => {
                let content = serde_json::to_vec(&result).unwrap_or_default();
                self.transcript.lines.push(Line {
                    call,
                    answer: result.to_string(),
                    content,
                    extra: false,
                });
            }
            _ => {}
        }
        Ok(())
    }

    fn output(&mut self, early: bool) -> Result<()> {
        if self.transcript.end.is_some() {
            return Ok(());
        }
        let ports = self.probe.interface().outputs();
        let checked = |messages: Vec<(String, Value)>| {
            messages
                .iter()
                .try_for_each(|(port, value)| ports.check_output(port, value.clone()))?;
            Ok(messages)
        };
        let call = String::from(if early { "output(), early" } else { "output()" });
        match self.probe.output(self.next, early).and_then(checked) {
            Ok(messages) => {
                let answer = listed(messages.iter().map(|(port, value)| (port.as_str(), value)));
                let content = serde_json::to_vec(&messages).unwrap_or_default();
                self.transcript.lines.push(Line { call, answer, content, extra: early });
                Ok(())
            }
            Err(error) => self.fail(call, error.kind() == ErrorKind::Invalid, error),
        }
    }

    /// Takes in the answer to a transition, and asks for it again.
    fn settle(&mut self, call: String, time: f64, answer: Result<Advance>) -> Result<()> {
        let (advance, next) = match answer {
            Ok(answer) => answer,
            Err(error) => return self.fail(call, false, error),
        };
        self.note(call, advance, false);
        (self.last, self.next) = (time, next.unwrap_or(time + advance));
        if !(advance >= 0.0 && self.next >= time) {
            self.transcript.end = Some(End::Breach(format!("{BAD_ADVANCE} {advance}")));
            return Ok(());
        }
        match self.probe.time_advance() {
            Ok(again) if again == (advance, next) => Ok(()),
            Ok((again, _)) => {
                self.note("time_advance()".into(), again, true);
                let breach = "its time advance differs from the one that it returned";
                self.transcript.end = Some(End::Breach(breach.into()));
                Ok(())
            }
            Err(error) => self.fail("time_advance()".into(), true, error),
        }
    }

    fn note(&mut self, call: String, answer: impl ToString, extra: bool) {
        self.transcript.lines.push(Line {
            call,
            answer: answer.to_string(),
            content: Vec::new(),
            extra,
        });
    }

    fn fail(&mut self, call: String, certain: bool, error: Error) -> Result<()> {
        if error.is_from_outside() {
            return Err(error);
        }
        let message = error.message().to_owned();
        // Only the fact is compared, since a message may hold an address or the like.
        self.note(call, "fails", false);
        let breach = certain
            || !self.had_input
            || error.kind() == ErrorKind::Order
            || message.starts_with(BAD_ADVANCE);
        self.transcript.end =
            Some(if breach { End::Breach(message) } else { End::Failure(message) });
        Ok(())
    }
}

fn listed<'a>(messages: impl Iterator<Item = (&'a str, &'a Value)>) -> String {
    let messages: Vec<_> = messages.map(|(port, value)| format!("{port}: {value}")).collect();
    format!("[{}]", messages.join(", "))
}
