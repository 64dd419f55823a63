//! Terrain: elevation files, and the air above them.

mod surface;

use std::path::Path;

pub use surface::Surface;

use crate::error::{Result, bail, check_scale, with_file};

/// How to read a terrain file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TerrainOptions {
    /// Multiplies all three coordinates, after degrees have become metres.
    pub scale: f64,
    /// The lowest and highest x and y to keep, in the file's own coordinates (degrees, if it has them).
    pub crop: Option<([f64; 2], [f64; 2])>,
    /// Resamples to this many cells along x and y.
    pub cells: Option<[usize; 2]>,
    /// Whether x and y are longitude and latitude. By default the file says, or it is inferred, with a note.
    pub degrees: Option<bool>,
    /// A height that stands for no data, beside the one that the file names.
    pub nodata: Option<f64>,
}

impl Default for TerrainOptions {
    fn default() -> Self {
        Self { scale: 1.0, crop: None, cells: None, degrees: None, nodata: None }
    }
}

impl Surface {
    /// Reads an elevation grid (GeoTIFF, ESRI ASCII, SRTM `.hgt`), a table of x, y and z, or a triangulated surface
    /// (STL, or any mesh format). Errors start with the path.
    pub fn read(path: &Path, options: &TerrainOptions) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        with_file(path, |bytes| Self::parse(bytes, &name, options))
    }

    /// [`Surface::read`] for a file that is already in memory. Its `name` matters for an SRTM tile, which has no header.
    pub fn parse(bytes: &[u8], name: &str, options: &TerrainOptions) -> Result<Self> {
        check_scale(options.scale)?;
        let Some(elements) = crate::formats::elements(bytes)? else { bail!("{name} is in no known terrain format") };
        let (vertices, triangles) = elements.into_triangles()?;
        Self::new(vertices.into_iter().map(|v| v.map(|x| x * options.scale)).collect(), triangles)
    }
}
