//! Failures, and their exit codes.

use std::fmt::{self, Display};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why something could not be done. It prints as the programs' own message.
#[derive(Debug)]
pub struct Error {
    code: u8,
    message: Option<String>,
}

/// What sort of failure an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Anything but those below, such as a full disk or a damaged archive.
    Other = 1,
    /// Bad input, which the user can put right.
    Input = 2,
    /// An iteration that ran out of steps.
    NotConverged = 3,
    /// [`Options::interrupt`](crate::Options::interrupt) was raised.
    Interrupted = 130,
}

impl Error {
    /// What sort of failure it is.
    pub fn kind(&self) -> ErrorKind {
        let kinds = [ErrorKind::Input, ErrorKind::NotConverged, ErrorKind::Interrupted];
        kinds.into_iter().find(|&kind| kind as u8 == self.code).unwrap_or(ErrorKind::Other)
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { code: kind as u8, message: Some(message.to_string()) }
    }

    pub(crate) fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn other(message: impl Display) -> Self {
        Self::new(ErrorKind::Other, message)
    }

    /// A failure that has been reported already, or that another rank reports.
    pub(crate) fn silent(code: u8) -> Self {
        Self { code, message: None }
    }

    /// Says where it happened, unless the message does.
    pub(crate) fn at(mut self, place: impl Display) -> Self {
        let place = place.to_string();
        self.message = self.message.map(|text| if text.contains(&place) { text } else { format!("{place}: {text}") });
        self
    }

    pub(crate) fn code(&self) -> u8 {
        self.code
    }

    pub(crate) fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message().unwrap_or("another process has failed"))
    }
}

impl std::error::Error for Error {}

macro_rules! convert {
    ($constructor:ident: $($source:ty),+) => {$(
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                Self::$constructor(error)
            }
        }
    )+};
}

convert!(input: hrad_mesh::Error, hrad_scenario::Error, hrad_transport::Error);
convert!(other: hrad_report::Error, hrad_store::Error, serde_json::Error);
