//! `[mesh]`.

use std::path::{Path, PathBuf};

use crate::document::Node;
use crate::passage::Sides;
use crate::value::{Bounds, Section, show};
use crate::{Error, Expression, Place};

/// The most cells along one axis. The mesh generators bound the total.
const MAX_CELLS: u32 = 1_000_000;

/// Where the mesh comes from, and how its parts are named.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mesh {
    /// The file or the generator.
    pub source: MeshSource,
    /// Whether the [program](crate::Embedding) gives the mesh. `source` is then a file with no name.
    pub given: bool,
    /// The factor of all coordinates.
    pub scale: f64,
    /// The unit of length, after `scale`, if the scenario says.
    pub unit: Option<LengthUnit>,
    /// The cell array of the file that holds the regions.
    pub regions_from: Option<String>,
    /// The cell array of the file that holds the walls.
    pub walls_from: Option<String>,
    /// Regions picked by an expression in `x, y, z`. A later one wins.
    pub regions: Vec<Selection>,
    /// Walls picked by an expression in `x, y, z, nx, ny, nz`. A later one wins.
    pub walls: Vec<Selection>,
    /// Where the source was written.
    pub place: Place,
}

/// A mesh's unit of length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LengthUnit {
    /// km.
    Kilometre,
    /// m.
    Metre,
    /// cm.
    Centimetre,
    /// mm.
    Millimetre,
}

impl LengthUnit {
    const ALL: [Self; 4] = [Self::Metre, Self::Kilometre, Self::Centimetre, Self::Millimetre];

    /// Its length in metres.
    pub fn metres(self) -> f64 {
        match self {
            Self::Kilometre => 1e3,
            Self::Metre => 1.0,
            Self::Centimetre => 1e-2,
            Self::Millimetre => 1e-3,
        }
    }

    /// How it is written.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Kilometre => "km",
            Self::Metre => "m",
            Self::Centimetre => "cm",
            Self::Millimetre => "mm",
        }
    }
}

/// The origin of a mesh.
#[derive(Clone, Debug)]
pub enum MeshSource {
    /// A file of cells, or OpenFOAM's folder of such files.
    File(PathBuf),
    /// A regular grid.
    Box(BoxMesh),
    /// Layers of air above a ground.
    Terrain(Terrain),
}

/// A box, cut into a regular grid.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BoxMesh {
    /// The lower corner.
    pub min: [f64; 3],
    /// The upper corner.
    pub max: [f64; 3],
    /// The cells along each axis.
    pub cells: [usize; 3],
    /// Named regions. A later one wins.
    pub regions: Vec<Block>,
    /// Blocks that are cut out.
    pub solids: Vec<Block>,
}

/// A named box inside a [`BoxMesh`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Block {
    /// The name of the region or wall.
    pub name: String,
    /// The lower corner.
    pub min: [f64; 3],
    /// The upper corner.
    pub max: [f64; 3],
}

/// Layers of air above a ground.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Terrain {
    /// The ground.
    pub ground: Ground,
    /// The height of the top.
    pub top: f64,
    /// The layers between the ground and the top.
    pub layers: usize,
    /// Each layer is this many times as thick as the one below it.
    pub grading: f64,
    /// Each triangle is split into `refine²`.
    pub refine: usize,
    /// What the sides are, unless `[walls]` says.
    pub(crate) sides: Option<(Sides, Place)>,
}

/// The origin of a ground.
#[derive(Clone, Debug)]
pub enum Ground {
    /// A triangulated surface or an elevation grid.
    File {
        /// The file.
        path: PathBuf,
        /// The part to keep, in the file's own coordinates.
        crop: Option<Rectangle>,
        /// The cells to resample a grid to.
        cells: Option<[usize; 2]>,
        /// The unit of x and y, for a file that does not say.
        units: Option<MapUnits>,
        /// The height that stands for no data, for a file that does not say.
        nodata: Option<f64>,
    },
    /// A formula.
    Height {
        /// The height, from the variables `x, y`.
        height: Expression,
        /// The ground's extent.
        extent: Rectangle,
        /// The cells along x and y.
        cells: [usize; 2],
    },
}

/// A range of x and y.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rectangle {
    /// The lower corner.
    pub min: [f64; 2],
    /// The upper corner.
    pub max: [f64; 2],
}

/// The unit of a map's x and y.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MapUnits {
    /// The same as that of the heights.
    Metres,
    /// Longitude and latitude.
    Degrees,
}

/// A name for the cells or faces where a condition is not 0.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Selection {
    /// The name of the region or wall.
    pub name: String,
    /// The condition.
    pub condition: Expression,
    /// Where it was written.
    pub place: Place,
}

impl Mesh {
    /// The file that the mesh is made from, if any.
    pub fn file(&self) -> Option<&Path> {
        match &self.source {
            MeshSource::File(path) | MeshSource::Terrain(Terrain { ground: Ground::File { path, .. }, .. }) => {
                Some(path.as_path()).filter(|_| !self.given)
            }
            _ => None,
        }
    }

    /// Every setting that shapes the mesh as a text, for cache keys. The path and the content of [`Mesh::file`] are
    /// not in it.
    pub fn canonical(&self) -> String {
        let source = match &self.source {
            MeshSource::File(_) => "file".to_owned(),
            MeshSource::Box(BoxMesh { min, max, cells, regions, solids }) => {
                let blocks = |kind: &str, blocks: &[Block]| -> String {
                    blocks.iter().map(|Block { name, min, max }| format!("; {kind} {name:?} {min:?} {max:?}")).collect()
                };
                format!("box {min:?} {max:?} {cells:?}{}{}", blocks("block", regions), blocks("solid", solids))
            }
            MeshSource::Terrain(Terrain { ground, top, layers, grading, refine, sides: _ }) => {
                let ground = match ground {
                    Ground::File { path: _, crop, cells, units, nodata } => {
                        format!(
                            "crop {:?} cells {cells:?} units {units:?} nodata {nodata:?}",
                            crop.map(|crop| [crop.min, crop.max])
                        )
                    }
                    Ground::Height { height, extent: Rectangle { min, max }, cells } => {
                        format!("height {} over {min:?} {max:?} cells {cells:?}", height.canonical())
                    }
                };
                let grading = if *grading == 1.0 { String::new() } else { format!(" grading {grading:?}") };
                format!("terrain {ground} top {top:?} layers {layers} refine {refine}{grading}")
            }
        };
        let picks = |kind: &str, picks: &[Selection]| -> String {
            picks.iter().map(|pick| format!("; {kind} {:?} where {}", pick.name, pick.condition.canonical())).collect()
        };
        let array = format!("; arrays {:?} {:?}", self.regions_from, self.walls_from);
        format!(
            "{source}; scale {:?}{array}{}{}",
            self.scale,
            picks("region", &self.regions),
            picks("wall", &self.walls)
        )
    }

    pub(crate) fn read(root: &Section, given: bool) -> Result<Self, Error> {
        let section = root.section(
            "mesh",
            &["file", "box", "terrain", "scale", "unit", "regions_from", "walls_from", "regions", "walls"],
        )?;
        let chosen = (!given).then(|| section.exactly_one_of(&["file", "box", "terrain"])).transpose()?;
        let source = match chosen {
            None => MeshSource::File(PathBuf::new()),
            Some(("file", node)) => MeshSource::File(node.file_or_folder()?),
            Some(("box", node)) => MeshSource::Box(BoxMesh::read(node)?),
            Some((_, node)) => MeshSource::Terrain(Terrain::read(node)?),
        };
        if let Some((_, node)) = chosen.filter(|(kind, _)| *kind != "file") {
            section.refuse_beside(node, &["regions_from", "walls_from"], "only a mesh `file` has cell arrays")?;
        }
        let is_file = matches!(chosen, Some(("file", _)));
        let array = |key| Ok::<_, Error>(section.optional(key, Node::text)?.filter(|_| is_file).map(str::to_owned));
        let variables = ["x", "y", "z", "nx", "ny", "nz"];
        Ok(Self {
            source,
            given,
            scale: section.optional("scale", |scale| scale.number(Bounds::Positive))?.unwrap_or(1.0),
            unit: section.optional("unit", |unit| unit.choice(&LengthUnit::ALL.map(|unit| (unit.symbol(), unit))))?,
            regions_from: array("regions_from")?,
            walls_from: array("walls_from")?,
            regions: section.each("regions", |pick| Selection::read(pick, &variables[..3]))?,
            walls: section.each("walls", |pick| Selection::read(pick, &variables))?,
            place: chosen.map_or(&section.place, |(_, node)| &node.place).clone(),
        })
    }
}

impl BoxMesh {
    fn read(node: &Node) -> Result<Self, Error> {
        let section = node.section(&["min", "max", "cells", "regions", "solids"])?;
        let (min, max) = corners(&section)?;
        let block = |node: &Node| {
            let section = node.section(&["name", "min", "max"])?;
            let (min, max) = corners(&section)?;
            Ok(Block { name: section.required("name")?.text()?.to_owned(), min, max })
        };
        let cells = section.required("cells")?.array(cell_count)?;
        Ok(Self { min, max, cells, regions: section.each("regions", block)?, solids: section.each("solids", block)? })
    }
}

impl Terrain {
    fn read(node: &Node) -> Result<Self, Error> {
        let section = node.section(&[
            "file", "height", "top", "layers", "grading", "refine", "sides", "cells", "crop", "units", "nodata", "min",
            "max",
        ])?;
        let ground = match section.exactly_one_of(&["file", "height"])? {
            ("file", file) => {
                section.refuse_beside(
                    file,
                    &["min", "max"],
                    "this goes with `height`; use `crop` to keep part of a file",
                )?;
                Ground::File {
                    path: file.file()?,
                    crop: section.optional("crop", |crop| Rectangle::read(&crop.section(&["min", "max"])?))?,
                    cells: section.optional("cells", |cells| cells.array(cell_count))?,
                    units: section.optional("units", MapUnits::read)?,
                    nodata: section.optional("nodata", |node| node.number(Bounds::Any))?,
                }
            }
            (_, height) => {
                section.refuse_beside(
                    height,
                    &["crop", "units", "nodata"],
                    "this goes with a `file`, not with `height`",
                )?;
                Ground::Height {
                    height: height.expression(&["x", "y"])?,
                    extent: Rectangle::read(&section)?,
                    cells: section.required("cells")?.array(cell_count)?,
                }
            }
        };
        Ok(Self {
            ground,
            top: section.required("top")?.number(Bounds::Any)?,
            layers: cell_count(section.required("layers")?)?,
            grading: section.optional("grading", |node| node.number(Bounds::Between(0.1, 10.0)))?.unwrap_or(1.0),
            sides: section.optional("sides", |node| Ok((Sides::read(node)?, node.place.clone())))?,
            refine: section.optional("refine", |refine| refine.count(1..=1000))?.unwrap_or(1) as usize,
        })
    }
}

impl MapUnits {
    pub(crate) fn read(node: &Node) -> Result<Self, Error> {
        node.choice(&[("metres", Self::Metres), ("meters", Self::Metres), ("degrees", Self::Degrees)])
    }
}

impl Rectangle {
    fn read(section: &Section) -> Result<Self, Error> {
        corners(section).map(|(min, max)| Self { min, max })
    }
}

impl Selection {
    fn read(node: &Node, variables: &[&str]) -> Result<Self, Error> {
        let section = node.section(&["name", "where"])?;
        let name = section.required("name")?.text()?.to_owned();
        Ok(Self { name, condition: section.required("where")?.expression(variables)?, place: node.place.clone() })
    }
}

fn cell_count(node: &Node) -> Result<usize, Error> {
    Ok(node.count(1..=MAX_CELLS)? as usize)
}

fn corners<const N: usize>(section: &Section) -> Result<([f64; N], [f64; N]), Error> {
    let upper = section.required("max")?;
    let (min, max) = (section.required("min")?.point::<N>()?, upper.point::<N>()?);
    match (0..N).find(|&axis| min[axis] >= max[axis]) {
        Some(axis) => Err(upper.place.error(format!(
            "must be above `min`, but along {} it is {} and `min` is {}",
            ["x", "y", "z"][axis],
            show(max[axis]),
            show(min[axis])
        ))),
        None => Ok((min, max)),
    }
}
