//! Terrain: elevation files, and the air above them.

mod geotiff;
mod grid;
mod ground;
mod holes;
mod map;
mod points;
mod projection;
mod rasters;
mod stl;
mod surface;
mod units;

use std::path::{Path, PathBuf};

use grid::Grid;
use ground::Ground;
pub use map::{GeoKeys, Map};
pub use projection::Placement;
pub use surface::Surface;
use units::Units;

use crate::error::{Error, Result, bail, check_scale, with_file};
use crate::vector::Bounds;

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

impl TerrainOptions {
    /// Whether a height stands for no data. The usual marks count even where a file does not declare them.
    fn is_void(&self, z: f64) -> bool {
        !(-32767.0 < z && z < 1e30) || z == -9999.0 || Some(z) == self.nodata
    }
}

enum Content {
    Grid(Grid),
    Triangles(Ground),
}

impl Surface {
    /// Reads an elevation grid (GeoTIFF, ESRI ASCII, SRTM `.hgt`), a table of x, y and z, or a triangulated surface
    /// (STL, or any mesh format). Errors start with the path.
    pub fn read(path: &Path, options: &TerrainOptions) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let mask = mask_file(path).map(|mask| with_file(&mask, |bytes| Ok(bytes.to_vec()))).transpose()?;
        with_file(path, |bytes| Self::parse_masked(bytes, mask.as_deref(), &name, options))
    }

    /// The files that [`Surface::read`] reads for `path`: itself, and the mask that GDAL may keep beside a GeoTIFF.
    pub fn files(path: &Path) -> Vec<PathBuf> {
        [path.to_owned()].into_iter().chain(mask_file(path)).collect()
    }

    /// [`Surface::read`] for a file that is already in memory. Its `name` matters for an SRTM tile, which has no header.
    pub fn parse(bytes: &[u8], name: &str, options: &TerrainOptions) -> Result<Self> {
        Self::parse_masked(bytes, None, name, options)
    }

    fn parse_masked(bytes: &[u8], mask: Option<&[u8]>, name: &str, options: &TerrainOptions) -> Result<Self> {
        check_scale(options.scale)?;
        if let Some((min, max)) = options.crop
            && !(0..2).all(|axis| min[axis] < max[axis])
        {
            bail!("`crop` needs `min` below `max` on each axis, not {min:?} and {max:?}");
        }
        let mut notes = Vec::new();
        let (content, mut units) = content(bytes, mask, name, options, &mut notes)?;
        let (own, system) =
            (if let Content::Grid(grid) = &content { Some(grid.lines()) } else { None }, units.system.take());
        let mut ground = match content {
            Content::Grid(grid) => grid.into_ground(options, &mut notes)?,
            Content::Triangles(ground) => ground.resample(options, &mut notes)?,
        };
        let in_file = Bounds::of(&ground.vertices);
        let placement = units.convert(&mut ground.vertices, options, &mut notes)?;
        let cells = options.cells.unwrap_or([ground.vertices.len().isqrt(); 2]);
        let even = [0, 1].map(|axis| [in_file.min[axis], (in_file.max[axis] - in_file.min[axis]) / cells[axis] as f64]);
        let lines = own.filter(|_| options.cells.is_none()).unwrap_or(even);
        let in_degrees = placement.as_ref().is_some_and(|placement| placement.projection.is_none());
        let system = system.or_else(|| in_degrees.then(GeoKeys::degrees));
        let map =
            (own.is_some() || in_degrees).then(|| Map::new([in_file, Bounds::of(&ground.vertices)], lines, system));
        let mut surface = Self::new(ground.vertices, ground.triangles)?;
        (surface.notes, surface.placement, surface.map) = (notes, placement, map);
        Ok(surface)
    }
}

fn mask_file(path: &Path) -> Option<PathBuf> {
    let mut name = path.as_os_str().to_owned();
    name.push(".msk");
    Some(PathBuf::from(name)).filter(|mask| mask.is_file())
}

fn content(
    bytes: &[u8],
    mask: Option<&[u8]>,
    name: &str,
    options: &TerrainOptions,
    notes: &mut Vec<String>,
) -> Result<(Content, Units)> {
    let has_extension = |wanted: &str| Path::new(name).extension().is_some_and(|it| it.eq_ignore_ascii_case(wanted));
    let lengths = |ground: Ground| (Content::Triangles(ground), Units::new(Some(false)));
    if has_extension("hgt") {
        return Ok((Content::Grid(rasters::read_hgt(bytes, name)?), Units::new(Some(true))));
    }
    if geotiff::is_tiff(bytes) {
        return geotiff::read(bytes, mask, options, notes).map(|(grid, units)| (Content::Grid(grid), units));
    }
    if mask.is_some() {
        notes.push("the .msk file beside the terrain was not applied: only a GeoTIFF's is".into());
    }
    if stl::is_binary(bytes) {
        return stl::read_binary(bytes, notes).map(lengths);
    }
    if let Some(mut elements) = crate::formats::elements(bytes)? {
        let triangles = elements.triangles()?;
        notes.append(&mut elements.notes);
        return Ok(lengths(Ground { vertices: elements.vertices, triangles }));
    }
    match hrad_table::decode(bytes) {
        Ok(text) if stl::is_text(&text) => stl::read_text(&text, notes).map(lengths),
        _ if has_extension("stl") => stl::read_binary(bytes, notes).map(lengths),
        Ok(text) if rasters::is_esri(&text) => Ok((Content::Grid(rasters::read_esri(&text)?), Units::new(None))),
        Ok(text) => points::read(&text, options, notes),
        Err(cause) => Err(Error::new(format!("this is not a GeoTIFF, SRTM, STL or mesh file, and {cause}"))),
    }
}
