//! A program in `peers/`, which times and checks itself. For each number of iterations on its
//! standard input it prints a [`Sample`] as one line of JSON, and it ends when that input does.

use std::fmt::Display;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::{Result, Sample};

pub(crate) struct Peer {
    process: Child,
    replies: BufReader<ChildStdout>,
}

impl Peer {
    /// Returns once the program has printed `ready`.
    pub fn start(command: &mut Command) -> Result<Self> {
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let replies = BufReader::new(process.stdout.take().ok_or("the peer has no output")?);
        let mut peer = Self { process, replies };
        crate::case::check("the peer's first line", peer.line()?.trim(), "ready")?;
        Ok(peer)
    }

    pub fn tell(&mut self, line: impl Display) -> Result<()> {
        let input = self.process.stdin.as_mut().ok_or("the peer has no input")?;
        Ok(input.write_all(format!("{line}\n").as_bytes())?)
    }

    pub fn ask(&mut self, iterations: u64) -> Result<Sample> {
        self.tell(iterations)?;
        let line = self.line()?;
        serde_json::from_str(&line).map_err(|_| format!("the peer printed {line:?}").into())
    }

    fn line(&mut self) -> Result<String> {
        let mut line = String::new();
        if self.replies.read_line(&mut line)? == 0 {
            return Err(format!("the peer ended with {}", self.process.wait()?).into());
        }
        Ok(line)
    }
}

impl Drop for Peer {
    // Waiting closes its input first, so it cleans up and is gone before the next case starts.
    fn drop(&mut self) {
        let _ = self.process.wait();
    }
}
