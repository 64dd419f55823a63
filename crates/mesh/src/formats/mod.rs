//! Mesh files. The format is told from the content, not from the name.

mod foam;
mod gmsh;
mod medit;
pub(crate) mod scanner;
mod vtk;

use std::path::{Path, PathBuf};

use crate::Mesh;
use crate::elements::Elements;
use crate::error::{Result, bail, check_scale, with_file};

/// How to read a mesh file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Multiplies the coordinates.
    pub scale: f64,
    /// The cell array of whole numbers that gives the regions, in place of the file's own tags.
    pub region_array: Option<String>,
    /// The same for the walls, on the file's triangles and quadrilaterals. In a file with no tags of its own, it
    /// defaults to `region_array`.
    pub wall_array: Option<String>,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self { scale: 1.0, region_array: None, wall_array: None }
    }
}

impl Mesh {
    /// Reads and checks a Gmsh, Medit, VTU or legacy VTK file, or an OpenFOAM case or `polyMesh` folder. Errors start
    /// with the path.
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Self> {
        match foam::folder(path) {
            Some(folder) => Self::of(foam::read(&folder)?, options).map_err(|error| error.at(folder.display())),
            None => with_file(path, |bytes| Self::parse(bytes, options)),
        }
    }

    /// The files that [`Mesh::read`] reads for `path`: itself, or those of an OpenFOAM mesh.
    pub fn files(path: &Path) -> Vec<PathBuf> {
        foam::folder(path).map_or_else(|| vec![path.to_owned()], |folder| foam::files(&folder))
    }

    /// [`Mesh::read`] for a file that is already in memory.
    pub fn parse(bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        let Some(elements) = elements(bytes)? else {
            let start = match bytes {
                [] => "it is empty".into(),
                [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => "it is compressed, and must be unpacked first".into(),
                _ if scanner::find(&bytes[..bytes.len().min(2000)], b"FoamFile").is_some() => {
                    "it is one of OpenFOAM's files; give the whole polyMesh folder".into()
                }
                _ => format!("it starts with {}", scanner::quote(bytes)),
            };
            bail!("this is not a Gmsh, Medit, VTU or legacy VTK mesh: {start}. A terrain goes under [mesh.terrain]");
        };
        Self::of(elements, options)
    }

    fn of(mut elements: Elements, options: &ReadOptions) -> Result<Self> {
        check_scale(options.scale)?;
        elements.tag_from_arrays(options.region_array.as_deref(), options.wall_array.as_deref())?;
        elements.vertices.as_flattened_mut().iter_mut().for_each(|x| *x *= options.scale);
        elements.into_mesh()
    }
}

/// The content of a mesh file, or `None` if it is in no known format.
pub(crate) fn elements(bytes: &[u8]) -> Result<Option<Elements>> {
    if medit::is_binary(bytes) {
        return medit::read_binary(bytes).map(Some);
    }
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let start = &bytes[..bytes.len().min(256)];
    // Binary data must stay as it is, so only UTF-16, UTF-32 and lines that end in a lone CR are decoded.
    let recode = start.iter().take(4).any(|&byte| byte == 0) || (start.contains(&b'\r') && !start.contains(&b'\n'));
    let decoded = recode.then(|| hrad_table::decode(bytes).ok()).flatten();
    let bytes = decoded.as_ref().map_or(bytes, String::as_bytes);
    let read = if gmsh::is_gmsh(bytes) {
        gmsh::read
    } else if vtk::legacy::is_legacy(bytes) {
        vtk::legacy::read
    } else if vtk::xml::is_xml(bytes) {
        vtk::xml::read
    } else if medit::is_text(bytes) {
        medit::read_text
    } else {
        return Ok(None);
    };
    read(bytes).map(Some)
}
