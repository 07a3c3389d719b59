//! What has gone wrong, as an answer or in an experiment's state.

use std::{fmt, io};

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};

use crate::{Error, ErrorKind};

/// The names of the fields are part of the interface, and of the stored states.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Failure {
    pub error: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub help: Option<String>,
    #[serde(skip)]
    pub status: StatusCode,
}

pub(super) type Answer<T = Response> = Result<T, Failure>;

impl Failure {
    pub fn new(status: StatusCode, error: impl Into<String>) -> Self {
        Self { error: error.into(), status, ..Self::default() }
    }

    pub fn refusal(error: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, error)
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// The last error that the command has printed. Its hosts' lines begin with their names.
    pub fn printed(output: &str) -> Option<Self> {
        let lines = Vec::from_iter(output.lines());
        let start = lines.iter().rposition(|line| line.starts_with("error: "))?;
        let mut failure = Self::refusal(&lines[start]["error: ".len()..]);
        for line in lines[start + 1..].iter().map_while(|line| line.strip_prefix("  ")) {
            if let Some(place) = line.strip_prefix("--> ") {
                // A column may follow the line.
                let mut file = place;
                while let Some((rest, Ok(number))) =
                    file.rsplit_once(':').map(|it| (it.0, it.1.parse()))
                {
                    (file, failure.line) = (rest, Some(number));
                }
                failure.file = Some(file.into());
            } else if let Some(help) = line.strip_prefix("help: ") {
                failure.help = Some(help.into());
            } else {
                failure.error = format!("{}\n{line}", failure.error);
            }
        }
        Some(failure)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.error)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::printed(&format!("error: {error}")).unwrap_or_default()
    }
}

impl From<Failure> for Error {
    fn from(Failure { error, file, line, help, .. }: Failure) -> Self {
        let error = Self::new(ErrorKind::Invalid, error).with_help(help.unwrap_or_default());
        let line = line.map(|line| format!(":{line}")).unwrap_or_default();
        file.into_iter().fold(error, |error, file| error.with_location(file + &line))
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        let status = match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                StatusCode::INSUFFICIENT_STORAGE
            }
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self::new(status, format!("the service cannot do its part: {error}"))
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        super::routes::json(self.status, &self)
    }
}
