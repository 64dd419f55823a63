//! The geometric checks of a mesh.
//!
//! Positively oriented cells that lie on opposite sides of each shared face cover every point as many times as the
//! boundary winds round it. So `cells` checks each cell and each face, and `overlap` needs to look at the boundary only.

mod cells;
mod overlap;

pub(crate) use cells::{Boundary, connect, is_flat, orient};
pub(crate) use overlap::{Overlap, touching_faces, twins};
