//! The one error type: who, when, what, and what to do.

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// What a model's own code fails with. Any error converts with `?`, and so does a string.
///
/// The coordinator turns it into an [`Error`] that names the model, the time and the operation,
/// and that spells out the whole chain of causes.
pub type Fault = Box<dyn std::error::Error + Send + Sync>;

/// A result whose error is an [`Error`] unless stated otherwise.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A name, value, parameter or structure was refused.
    Invalid,
    /// A model failed, or broke the contract of [`Model`](crate::Model).
    Model,
    /// An operation was called when the contract does not allow it.
    Order,
    /// One of the [`limits`](crate::limits) was reached.
    Limit,
    /// A host could not be started or reached, or was lost.
    Host,
    /// A file could not be read or written.
    Io,
    /// The run was asked to stop.
    Interrupted,
}

/// Why something could not be built or run.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    model: Option<String>,
    operation: Option<String>,
    host: Option<String>,
    time: Option<f64>,
    subject: Option<String>,
    location: Option<String>,
    help: Option<String>,
}

impl Error {
    /// An error of the given kind.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            model: None,
            operation: None,
            host: None,
            time: None,
            subject: None,
            location: None,
            help: None,
        }))
    }

    /// An error of the kind [`ErrorKind::Invalid`].
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What went wrong, without who, when or what to do.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The dotted path of the model that failed.
    pub fn model(&self) -> Option<&str> {
        self.0.model.as_deref()
    }

    /// The operation that failed, such as `external_transition`. There is none for a model that
    /// could not be created.
    pub fn operation(&self) -> Option<&str> {
        self.0.operation.as_deref()
    }

    /// The host on which it happened.
    pub fn host(&self) -> Option<&str> {
        self.0.host.as_deref()
    }

    /// The logical time at which it happened.
    pub fn time(&self) -> Option<f64> {
        self.0.time
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The parameter or coupling at fault, by which a scenario finds the line.
    #[doc(hidden)]
    pub fn subject(&self) -> Option<&str> {
        self.0.subject.as_deref()
    }

    /// Whether it is a lost host or an interruption, for which no model is to blame.
    #[doc(hidden)]
    pub fn is_from_outside(&self) -> bool {
        matches!(self.kind(), ErrorKind::Host | ErrorKind::Interrupted)
    }

    /// Says what to do about it.
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into()).filter(|help| !help.is_empty());
        self
    }

    #[doc(hidden)]
    pub fn with_message(mut self, message: impl Into<String>) -> Self {
        self.0.message = message.into();
        self
    }

    #[doc(hidden)]
    pub fn with_subject(mut self, subject: impl Into<String>) -> Self {
        self.0.subject = Some(subject.into());
        self
    }

    #[doc(hidden)]
    pub fn with_location(mut self, location: impl Into<String>) -> Self {
        self.0.location = Some(location.into());
        self
    }

    #[doc(hidden)]
    pub fn on_host(mut self, host: &str) -> Self {
        self.0.host.get_or_insert_with(|| host.to_owned());
        self
    }

    #[doc(hidden)]
    pub fn at_time(mut self, time: f64) -> Self {
        self.0.time.get_or_insert(time);
        self
    }

    pub(crate) fn without_time(mut self) -> Self {
        self.0.time = None;
        self
    }

    #[doc(hidden)]
    pub fn in_operation(mut self, operation: &str) -> Self {
        self.0.operation.get_or_insert_with(|| operation.to_owned());
        self
    }

    /// Blames the model at `path`. A model that is already named lies inside that one.
    #[doc(hidden)]
    pub fn in_model(mut self, path: &str) -> Self {
        if !self.is_from_outside() && !path.is_empty() {
            self.0.model = Some(match self.0.model.take() {
                Some(inner) => format!("{path}.{inner}"),
                None => path.to_owned(),
            });
        }
        self
    }

    #[cold]
    fn from_panic(payload: Box<dyn Any + Send>) -> Self {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| payload.downcast_ref::<&str>().copied());
        Self::new(ErrorKind::Model, format!("panicked: {}", text.unwrap_or("no message")))
    }
}

/// Runs a model's own code, so that neither its error nor its panic gets past as anything else.
#[inline(always)]
pub(crate) fn guard<T>(call: impl FnOnce() -> Result<T, Fault>) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(fault)) => Err(fault.into()),
        Err(payload) => Err(Error::from_panic(payload)),
    }
}

impl From<Fault> for Error {
    #[cold]
    fn from(fault: Fault) -> Self {
        fault.downcast::<Error>().map(|error| *error).unwrap_or_else(|fault| {
            let causes = std::iter::successors(fault.source(), |cause| cause.source());
            let message = causes.fold(fault.to_string(), |text, cause| format!("{text}: {cause}"));
            Self::new(ErrorKind::Model, message)
        })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { message, model, operation, host, time, location, help, .. } = &*self.0;
        let when = time.map(|time| format!(" at t = {time}")).unwrap_or_default();
        let mut lines = message.lines();
        if let Some(model) = model {
            write!(f, "model `{model}`")?;
            if let Some(host) = host {
                write!(f, " on host `{host}`")?;
            }
            match operation {
                Some(operation) => write!(f, " failed{when} in {operation}")?,
                None if time.is_some() => write!(f, " failed{when}")?,
                None => f.write_str(" could not be created")?,
            }
        } else {
            write!(f, "{}{when}", lines.next().unwrap_or_default())?;
        }
        for line in lines {
            write!(f, "\n  {line}")?;
        }
        if let Some(location) = location {
            write!(f, "\n  --> {location}")?;
        }
        match help {
            Some(help) => write!(f, "\n  help: {help}"),
            None => Ok(()),
        }
    }
}

// The same as `Display`, because `main` and `unwrap` print this one.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
