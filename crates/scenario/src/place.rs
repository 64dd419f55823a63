//! Where a value was written.

use std::path::Path;
use std::sync::Arc;

use crate::Error;

/// The file, line and key of a value, kept for errors that show only later.
#[derive(Clone, Debug)]
pub struct Place {
    pub(crate) file: Arc<Path>,
    pub(crate) line: Option<usize>,
    /// The dotted key; empty for the whole file.
    pub(crate) key: String,
}

impl Place {
    /// An error that prints as `file:line: key: message`.
    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        let separator = if self.key.is_empty() { "" } else { ": " };
        Error::new(&self.file, self.line, format!("{}{separator}{message}", self.key))
    }

    /// The place of a key inside this table.
    pub(crate) fn child(&self, key: &str, line: Option<usize>) -> Self {
        let key = key.escape_debug();
        let key = if self.key.is_empty() { key.to_string() } else { format!("{}.{key}", self.key) };
        Self { file: self.file.clone(), line, key }
    }
}
