//! The layer in which a thick medium spends the beam, behind the wall or the region's face by which it enters.
//!
//! To the matrices, the nodes inside have the source's values at their points, and the node on the face has the rest of
//! its integral. Means over hats would put too much of a steep beam inside, from where too much gets through.

use crate::walk::{Place, Step};
use crate::{Light, Scene, Vector};

/// The optical depth at which diffuse light is spent on average, and for which the wall's node of an opaque cell stands.
const DIFFUSE_DEPTH: f64 = 2.0 / 3.0;
/// A ray has a new skin in a region whose extinction is this many times that of the last.
const DENSER: f64 = 2.0;

/// One ray's skin, in one band.
#[derive(Clone, Copy)]
pub(crate) struct Skin {
    inlet: Place,
    /// The share of what the ray loses that is left where it is lost. The rest goes to the inlet.
    inside: f64,
    lost: f64,
    /// The ray's last cell, and the extinction where it left that.
    last: (usize, f64),
}

impl Skin {
    /// For a ray that enters a cell at a place on one of its faces.
    #[cold]
    pub fn new(scene: &Scene, inlet: Place, direction: &Vector, band: usize) -> Self {
        let apex = (0..4).min_by(|&a, &b| inlet.weights[a].total_cmp(&inlet.weights[b])).unwrap_or(0);
        let corner =
            |k: usize| Vector::from(scene.mesh.vertices[scene.mesh.tetrahedra[inlet.cell][(apex + k) % 4] as usize]);
        let normal = (corner(2) - corner(1)).cross(&(corner(3) - corner(1))).normalize();
        let (height, cosine) = (normal.dot(&(corner(0) - corner(1))).abs(), normal.dot(direction).abs());
        let (field, level) = scene.air.bands[band];
        let extinction = scene.air.at(field, inlet.cell, &inlet.weights);
        // An exponential's value at a node, over its mean on the node's hat.
        let half = (0.5 * level * extinction * height / cosine.max(1e-9)).min(100.0);
        let pointwise = if half > 1e-6 { (half / half.sinh()).powi(2) } else { 1.0 };
        // Deep inside, Eddington's field goes as 2 + 3 cosine; from the face's node alone it would go as 4.
        Self { inlet, inside: pointwise.max(1.0 - DIFFUSE_DEPTH / cosine), lost: 0.0, last: (inlet.cell, extinction) }
    }

    /// Whether a step that starts with this extinction is into a denser region.
    #[inline(always)]
    pub fn ends_at(&self, scene: &Scene, step: &Step, extinction: f64) -> bool {
        extinction > DENSER * self.last.1 && scene.mesh.region_of[step.cell] != scene.mesh.region_of[self.last.0]
    }

    /// Takes its share of what is `lost` in a step that ends with this extinction, and returns the rest.
    #[inline(always)]
    pub fn take(&mut self, step: &Step, extinction: f64, lost: f64) -> f64 {
        (self.last, self.lost) = ((step.cell, extinction), self.lost + lost);
        lost * self.inside
    }

    /// Leaves what it has taken at the inlet.
    pub fn leave(&self, scene: &Scene, band: usize, volume: &mut Light) {
        for (&node, weight) in scene.corners[self.inlet.cell].iter().zip(self.inlet.weights) {
            volume.at(node as usize)[band] += weight * (1.0 - self.inside) * self.lost;
        }
    }
}
