//! Mirrored light at points, where the sun has too many images for a ray toward each: from its means over the hats.

use hrad_mesh::Mesh;

use crate::forward::Tally;
use crate::{Beam, Scene, Target};

pub(crate) struct Glare<'a> {
    scene: &'a Scene<'a>,
    tally: &'a Tally,
}

impl Beam<'_> {
    /// `None` if rays toward the images have it all.
    pub(crate) fn glare(&self) -> Option<Glare<'_>> {
        // Not made within the lock: a thread that waited in there could take up a task that waits for it.
        if !self.is_complete() && self.glare.get().is_none() {
            _ = self.glare.set(self.rain(self.scene.crossings(), 0, true).0);
        }
        self.glare.get().map(|tally| Glare { scene: self.scene, tally })
    }
}

impl Glare<'_> {
    /// Adds the flux across it at a target.
    pub fn add_flux(&self, Target { place, .. }: &Target, light: &mut [f64]) {
        for (&node, weight) in self.scene.corners[place.cell].iter().zip(place.weights) {
            for (band, (light, sum)) in light.iter_mut().zip(self.tally.volume.of(node as usize)).enumerate() {
                *light += weight * sum / self.scene.masses(band)[node as usize];
            }
        }
    }

    /// Adds the power per unit area that arrives at a target on a wall.
    pub fn add_arriving(&self, Target { place, normal }: &Target, light: &mut [f64]) {
        let Scene { mesh, stars, normals, face_corners, hats, .. } = self.scene;
        for (vertex, weight) in mesh.tetrahedra[place.cell].into_iter().zip(place.weights) {
            // The vertex's node on the face that looks most nearly the target's way.
            let around = stars.of(vertex).iter().flat_map(|&cell| mesh.neighbours[cell as usize]);
            let faces = around.filter(|next| next & Mesh::WALL != 0).map(|next| (next & !Mesh::WALL) as usize);
            let nodes = faces.filter_map(|face| {
                let corner = mesh.faces[face].iter().position(|&corner| corner == vertex)?;
                Some((normals[face].dot(normal), face_corners[face][corner] as usize))
            });
            if let Some((_, node)) = nodes.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|(facing, _)| *facing > 0.0) {
                let sums = light.iter_mut().zip(self.tally.walls.of(node));
                sums.for_each(|(light, sum)| *light += weight * sum / hats.areas[node]);
            }
        }
    }
}
