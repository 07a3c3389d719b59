//! Lines on standard input, as the inputs of a run in real time.

use std::io::{self, BufRead, Read};
use std::sync::Arc;
use std::time::Duration;

use super::console::Console;
use crate::read::inputs::line;
use crate::{Error, ErrorKind, Result, Sender, Value};

const LINE_BYTES: usize = 64 << 20;

/// Reads on a thread of its own, which drops the sender when the input ends.
pub(super) fn forward_stdin(sender: Sender, console: Arc<Console>) {
    std::thread::spawn(move || {
        let (mut input, mut bytes) = (io::stdin().lock(), Vec::new());
        for number in 1u64.. {
            bytes.clear();
            let taken = match input.by_ref().take(LINE_BYTES as u64).read_until(b'\n', &mut bytes) {
                Ok(0) => return,
                Ok(LINE_BYTES) if bytes.last() != Some(&b'\n') => {
                    let _ = input.skip_until(b'\n');
                    Err(Error::invalid(format!("it is longer than {} MiB", LINE_BYTES >> 20)))
                }
                Ok(_) => take(&bytes, &sender),
                Err(error) => {
                    return console
                        .say(&format!("warning: standard input cannot be read: {error}"));
                }
            };
            match taken {
                Err(error) if error.kind() == ErrorKind::Order => return,
                Err(error) => console
                    .say(&format!("warning: line {number} of standard input is ignored: {error}")),
                Ok(()) => {}
            }
        }
    });
}

fn take(bytes: &[u8], sender: &Sender) -> Result<()> {
    let text = str::from_utf8(bytes).ok().filter(|text| !text.contains('\0'));
    let text = text.ok_or_else(|| Error::invalid("it is not text in UTF-8"))?;
    match text.trim_start_matches('\u{feff}').trim() {
        "" => Ok(()),
        text => line::live(text, sender.input_check())?
            .iter()
            .try_for_each(|(port, value)| send(sender, port, value)),
    }
}

/// Waits for a run that has fallen behind, so that the pipe fills and holds its writer back.
fn send(sender: &Sender, port: &str, value: &Value) -> Result<()> {
    loop {
        match sender.send(port, value) {
            // The value has passed its own limits when its line was read.
            Err(error) if error.kind() == ErrorKind::Limit => {
                std::thread::sleep(Duration::from_millis(5))
            }
            sent => return sent,
        }
    }
}
