//! The layer in which a thick medium spends the beam, behind the wall by which it enters.
//!
//! To the matrices, the nodes inside have the source's values at their points, and the wall's node has the rest of its
//! integral. Means over hats would put too much of a steep beam inside, from where too much gets through.

use crate::Beam;
use crate::walk::Place;

/// The optical depth at which diffuse light is spent on average, and for which the wall's node of an opaque cell stands.
const DIFFUSE_DEPTH: f64 = 2.0 / 3.0;

/// One ray's skin, in one band.
#[derive(Clone, Copy, Default)]
pub(crate) struct Skin {
    /// The share of what the ray loses that is left where it is lost. The rest goes to where it entered.
    pub inside: f64,
    /// All that it has lost.
    pub lost: f64,
}

impl Skin {
    /// For a ray that enters at a place of a face.
    pub fn new(beam: &Beam, (face, place): (usize, &Place), band: usize) -> Self {
        let (scene, (field, level)) = (beam.scene, beam.scene.air.bands[band]);
        let height = 3.0 * scene.mesh.tetrahedron_volume(place.cell) / scene.hats.faces[face];
        let cosine = -scene.normals[face].dot(&beam.sun());
        let half = 0.5 * level * scene.air.at(field, place.cell, &place.weights) * height / cosine;
        // An exponential's value at a node, over its mean on the node's hat.
        let pointwise = if half > 1e-6 { (half / half.sinh()).powi(2) } else { 1.0 };
        // Deep inside, Eddington's field goes as 2 + 3 cosine; from the wall's node alone it would go as 4.
        Self { inside: pointwise.max(1.0 - DIFFUSE_DEPTH / cosine), lost: 0.0 }
    }
}
