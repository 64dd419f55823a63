//! The integral operators of radiative transfer: from what the medium and the walls emit, to the mean intensity at
//! vertices and the irradiation of walls.
//!
//! A [`Layout`] holds what depends on the mesh alone, a [`Medium`] an extinction, and a [`Scene`] joins them with
//! the mirrors. A scene assembles [`Panel`]s, runs of rows that need nothing from each other, and [`apply`]
//! multiplies by them in place.
//!
//! Each folder uses only those above it:
//!
//! | Folder | Answers |
//! |---|---|
//! | `accuracy` | What error may this part of a row have? |
//! | `space` | Where are the nodes, and what source do their values stand for? |
//! | `sight` | Which paths join two points, by way of which mirrors? |
//! | `medium` | What is the optical depth of a path? |
//! | `kernel` | What are these entries: by rays near a target, by points far from it? |
//! | `assemble` | Which blocks does the matrix have, and how is each stored? |

mod accuracy;
mod assemble;
mod clock;
mod family;
#[cfg(test)]
mod fixtures;
mod geometry;
mod kernel;
mod medium;
mod panel;
mod product;
mod scene;
mod sight;
mod simd;
mod space;
mod transposed;

pub use clock::Tasks;
pub use medium::Medium;
pub use panel::{ArchivedPanel, BlockOutline, Panel, Statistics, outline, statistics};
pub use product::{Emission, apply};
pub use scene::{Band, Emits, Error, Probe, Scene, Settings};
pub use space::layout::{ArchivedLayout, Layout, Rows, TreeSummary};
pub use space::nodes::{Nodes, VolumeNode, WallNode};
pub use space::projection::Sample;
pub use space::projector::Projector;
pub use space::reflectances::Boundary;
pub use transposed::apply_transposed;

/// Raised whenever the same input gives other numbers, so that caches can tell.
pub const NUMERICS_VERSION: u32 = 3;

/// The usual [`Settings::tolerance`].
pub const DEFAULT_TOLERANCE: f64 = 2e-3;
