//! Where the nodes are, and what source their values stand for. All of it depends on the mesh alone.

pub(crate) mod fit;
pub(crate) mod graph;
pub(crate) mod inner;
pub(crate) mod layout;
pub(crate) mod nodes;
pub(crate) mod periods;
pub(crate) mod points;
pub(crate) mod projection;
pub(crate) mod projector;
pub(crate) mod reflectances;
pub(crate) mod spacing;
mod spots;
pub(crate) mod tree;
