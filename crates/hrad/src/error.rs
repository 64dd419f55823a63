//! Failures, and their exit codes.

use std::fmt::Display;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// What ends a program early.
#[derive(Debug)]
pub(crate) struct Error {
    code: u8,
    message: Option<String>,
}

impl Error {
    /// Bad input or usage: the user can put it right.
    pub fn input(message: impl Display) -> Self {
        Self { code: 2, message: Some(message.to_string()) }
    }

    /// A solve that ran out of iterations.
    pub fn not_converged(message: impl Display) -> Self {
        Self { code: 3, message: Some(message.to_string()) }
    }

    /// Anything else.
    pub fn other(message: impl Display) -> Self {
        Self { code: 1, message: Some(message.to_string()) }
    }

    /// A failure that has been reported already, or that another rank reports.
    pub fn silent(code: u8) -> Self {
        Self { code, message: None }
    }

    /// Says where it happened, unless the message does.
    pub fn at(mut self, place: impl Display) -> Self {
        let place = place.to_string();
        self.message = self.message.map(|text| if text.contains(&place) { text } else { format!("{place}: {text}") });
        self
    }

    pub fn code(&self) -> u8 {
        self.code
    }

    pub fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }
}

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
