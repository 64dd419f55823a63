//! The integral operators of radiative transfer: from what the medium and the walls emit, to the mean intensity at
//! vertices and the irradiation of walls.
//!
//! A [`Layout`] holds what depends on the mesh alone, a [`Medium`] the extinction, and a [`Scene`] joins them with
//! the mirrors. A scene assembles [`Panel`]s, runs of rows that need nothing from each other, and [`apply`]
//! multiplies by them in place.
//!
//! Smooth windows in the length of a path share each row between three methods:
//!
//! | Paths | Method | Modules |
//! |---|---|---|
//! | a few cells long | rays walked through the cells, integrated exactly along the radius | `near`, `rays` |
//! | longer | a point for each source node and each mirror image, compressed | `far` |
//! | beyond the last image | rays from a few points of each cluster, fitted | `tail`, `rays` |

mod far;
mod geometry;
mod inner;
mod layout;
mod medium;
mod near;
mod nodes;
mod panel;
mod points;
mod product;
mod projection;
mod rays;
mod scene;
mod simd;
mod sources;
mod spacing;
mod tail;
mod targets;
mod tuning;

pub use layout::{ArchivedLayout, Layout, Rows, TreeSummary};
pub use medium::Medium;
pub use nodes::{Nodes, VolumeNode, WallNode};
pub use panel::{ArchivedPanel, BlockOutline, Panel, Statistics, outline, statistics};
pub use product::{Emission, apply};
pub use projection::Sample;
pub use scene::{Error, Probe, Scene, Settings};

/// Raised whenever the same input gives other numbers, so that caches can tell.
pub const NUMERICS_VERSION: u32 = 1;

/// The usual [`Settings::tolerance`].
pub const DEFAULT_TOLERANCE: f64 = 2e-3;
