//! The scenario file of hrad and its expressions, checked into plain types.
//!
//! [`Scenario::load`] follows `extends`, and refuses unknown keys, missing files and constants out of range. What needs
//! the mesh is checked later, with the same kind of message: names by [`Scenario::media`] and [`Scenario::walls`], the
//! values of a field by [`Field::check`].
//!
//! ```
//! use hrad_scenario::Scenario;
//!
//! let text = r#"
//!     mesh.box = { min = [0, 0, 0], max = [1, 1, 1], cells = [4, 4, 4] }
//!     medium.extinction = "2 * (1 - z)"
//!     walls.zmin.temperature = 300
//! "#;
//! let scenario = Scenario::parse(text, "slab.toml".as_ref())?;
//! let media = scenario.media(&[("bulk", None)])?;
//! assert_eq!(media[0].extinction.value([0.0, 0.0, 0.25], [0.0; 3], 0.0), 1.5);
//! # Ok::<(), hrad_scenario::Error>(())
//! ```

mod assignment;
mod check;
mod colour;
mod document;
mod expression;
mod field;
mod gas;
mod given;
mod goal;
mod heat;
mod medium;
mod mesh;
mod output;
mod passage;
mod paths;
mod place;
mod profile;
mod scenario;
mod solver;
mod spectrum;
mod suggest;
mod sun;
mod time;
mod value;
mod wall;

pub use assignment::select;
pub use check::Check;
pub use colour::Colour;
pub use expression::{Expression, SyntaxError};
pub use field::Field;
pub use gas::{Gas, GasModel};
pub use given::{Fields, Site, Values};
pub use goal::{Goal, Sensitivity};
pub use heat::Outside;
pub use hrad_table::{Column, Error};
pub use medium::{Medium, Temperature};
pub use mesh::{Block, BoxMesh, Ground, LengthUnit, MapUnits, Mesh, MeshSource, Rectangle, Selection, Terrain};
pub use output::{Line, Output, TemperatureUnit};
pub use passage::Passage;
pub use place::Place;
pub use scenario::{Embedding, Scenario};
pub use solver::{Method, Solver};
pub use spectrum::{Axis, Change, Edit, Spectrum, Weights};
pub use sun::{Course, Sun};
pub use time::{Span, Time};
pub use wall::{Angular, Wall};
