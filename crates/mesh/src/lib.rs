//! Checked tetrahedral meshes.
//!
//! A [`Mesh`] comes from a file ([`Mesh::read`]), a box ([`BoxMesh`]), the air above a terrain ([`Surface`]) or raw
//! arrays ([`Draft`]). Whichever way, it is conforming, consistently oriented and free of flat or overlapping cells.
//! A [`Locator`] finds points in it.
//!
//! ```
//! use hrad_mesh::{BoxMesh, Locator};
//!
//! let mesh = BoxMesh::new([0.0; 3], [2.0, 1.0, 1.0], [4, 2, 2]).solid("step", [0.0; 3], [1.0, 1.0, 0.5]).build()?;
//! assert!((mesh.volume() - 1.5).abs() < 1e-12);
//!
//! let on_step = Locator::new(&mesh).locate([0.3, 0.4, 0.5]).unwrap();
//! assert_eq!(mesh.walls[mesh.wall_of[on_step.faces[0] as usize] as usize].name, "step");
//! # Ok::<(), hrad_mesh::Error>(())
//! ```

mod boxes;
mod bvh;
mod check;
mod draft;
mod elements;
mod error;
mod formats;
mod locate;
mod mesh;
mod period;
mod quality;
mod rounding;
mod shields;
mod split;
mod stored;
mod terrain;
mod vector;

pub use boxes::BoxMesh;
pub use draft::Draft;
pub use error::{Error, MAX_TETRAHEDRA};
pub use formats::ReadOptions;
pub use locate::{Location, Locator};
pub use mesh::{Array, Label, Mesh, Support};
pub use period::Period;
pub use quality::{Quality, Spread};
pub use rounding::{Reflection, Rounding};
pub use shields::Sheet;
pub use stored::ArchivedMesh;
pub use terrain::{GeoKeys, Map, Placement, Surface, TerrainOptions};

/// Raised whenever the same input gives a different mesh, so that caches can tell.
pub const VERSION: u32 = 4;

/// The last [`VERSION`] that changed the meshes which no file goes into: boxes, and terrains from a formula.
pub const GENERATOR_VERSION: u32 = 1;
