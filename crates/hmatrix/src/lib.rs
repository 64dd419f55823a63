//! Hierarchical matrices for kernels between two sets of points.
//!
//! [`HMatrix`] does the whole job for a kernel that is smooth away from the diagonal: see `examples/potential.rs`.
//! A kernel that knows more about its blocks can use the parts:
//!
//! - a [`ClusterTree`] orders the targets, and another the sources;
//! - [`descend`] walks the block tree, in which [`admissible`] blocks are far enough to compress;
//! - a [`Compressor`] turns a block into [`Factors`], or says that it cannot;
//! - a [`Strip`] stores the blocks of a run of rows in as few bits as their accuracy allows, and multiplies in place,
//!   from an archive too.
//!
//! Errors are bounded entry by entry, after rows and columns are scaled alike, so that a row a million times
//! smaller than its neighbours keeps its digits. The vector instructions are chosen at run time.

mod aca;
mod cluster;
mod compress;
mod header;
mod lanes;
mod list;
mod matrix;
mod pack;
mod partition;
mod product;
mod sides;
mod strip;
mod transposed;
mod units;

pub use aca::Kernel;
pub use cluster::{Cluster, ClusterTree, LEAF};
pub use compress::{Accuracy, Compressor, Factors};
pub use matrix::HMatrix;
pub use partition::{admissible, descend, split};
pub use strip::{ArchivedStrip, Block, Precision, Strip, StripView};
