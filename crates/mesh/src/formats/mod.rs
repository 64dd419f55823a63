//! Mesh files. The format is told from the content, not from the name.

mod medit;
pub(crate) mod scanner;

use std::path::Path;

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
    /// The cell array of whole numbers that gives the walls, on the file's triangles and quadrilaterals. By default it
    /// is the regions' array, in a VTK file.
    pub wall_array: Option<String>,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self { scale: 1.0, region_array: None, wall_array: None }
    }
}

impl Mesh {
    /// Reads and checks a Gmsh, Medit, VTU or legacy VTK file. Errors start with the path.
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Self> {
        with_file(path, |bytes| Self::parse(bytes, options))
    }

    /// [`Mesh::read`] for a file that is already in memory.
    pub fn parse(bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        check_scale(options.scale)?;
        let Some(mut elements) = elements(bytes)? else { bail!("this is not a Gmsh, Medit, VTU or legacy VTK mesh") };
        elements.vertices.as_flattened_mut().iter_mut().for_each(|x| *x *= options.scale);
        elements.into_draft()?.check()
    }
}

/// The content of a mesh file, or `None` if it is in no known format.
pub(crate) fn elements(bytes: &[u8]) -> Result<Option<Elements>> {
    if medit::is_binary(bytes) {
        return medit::read_binary(bytes).map(Some);
    }
    medit::is_text(bytes).then(|| medit::read_text(bytes)).transpose()
}
