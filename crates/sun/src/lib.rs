//! The sun's place in the sky, and its beam through a tetrahedral mesh.
//!
//! A [`Scene`] joins a mesh, what each wall is to the beam, and the [`Air`] in any number of bands, which share all rays.
//! Its [`Beam`] from one direction gives the flux at points, by rays toward the sun, and the [`Means`] over the nodes'
//! hats, which keep the energy. All are for a unit of flux across the beam. [`merge`] makes a few directions of many.
//!
//! ```
//! use hrad_mesh::BoxMesh;
//! use hrad_sun::{Air, Boundary, Scene, direction};
//!
//! let mesh = BoxMesh::new([0.0; 3], [1.0; 3], [2; 3]).build()?;
//! let air = Air::default().with(&mesh, |_, _| 0.5, &[1.0]);
//! let scene = Scene::new(&mesh, (&mesh.tetrahedra, &mesh.faces), (&[Boundary::Continued; 6], &[]), air);
//! let light = scene.beam(direction(60.0, 0.0)).flux(&[scene.at_vertex(0, [0.0, 0.0, 1.0])]);
//! assert!((light.band(0)[0] - (-1f64).exp()).abs() < 1e-5);
//! # Ok::<(), hrad_mesh::Error>(())
//! ```

mod air;
mod backward;
mod forward;
mod glare;
mod layers;
mod light;
mod means;
mod merge;
mod mirrors;
mod position;
mod scene;
mod seam;
mod skin;
mod target;
mod walk;

pub use air::Air;
pub use backward::{Beam, Landing};
pub use light::Light;
pub use means::Means;
pub use merge::{Merged, merge};
pub use position::{direction, position};
pub use scene::{Boundary, Scene};
pub use target::Target;

type Vector = nalgebra::Vector3<f64>;
