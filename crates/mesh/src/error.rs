//! The crate's one error, and the limits that raise it.

use std::fmt;
use std::path::Path;

/// The most tetrahedra in a mesh: some 35 million vertices. Four times this still fits below [`crate::Mesh::WALL`].
pub const MAX_TETRAHEDRA: usize = 200_000_000;

/// The largest coordinate. Fourth powers of lengths must not overflow.
pub(crate) const MAX_COORDINATE: f64 = 1e30;

/// Bad input. The message names the file and the place, where there are any, and the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self(message.to_string())
    }

    /// Puts a place before the message.
    pub(crate) fn at(self, place: impl fmt::Display) -> Self {
        Self(format!("{place}: {}", self.0))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// Returns a formatted [`Error`].
macro_rules! bail {
    ($($message:tt)*) => { return Err($crate::Error::new(format!($($message)*))) };
}
pub(crate) use bail;

/// Parses a file, and names it in any error.
pub(crate) fn with_file<T>(path: &Path, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
    std::fs::read(path).map_err(Error::new).and_then(|bytes| parse(&bytes)).map_err(|error| error.at(path.display()))
}

/// Refuses to generate too many tetrahedra. The count is a float, as the product may overflow an integer.
pub(crate) fn limit_tetrahedra(count: f64, remedy: &str) -> Result<()> {
    if count > MAX_TETRAHEDRA as f64 {
        bail!("the mesh would have {count:.3e} tetrahedra, and the limit is {MAX_TETRAHEDRA}; {remedy}");
    }
    Ok(())
}

/// Refuses a factor that cannot turn one unit of length into another.
pub(crate) fn check_scale(scale: f64) -> Result<()> {
    if !(scale.is_finite() && scale > 0.0) {
        bail!("`scale` must be a positive number, not {scale}");
    }
    Ok(())
}
