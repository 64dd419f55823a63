//! A mesh, with its walls and its air.

use hrad_mesh::{Mesh, Period, Rounding};

use crate::mirrors::Mirrors;
use crate::seam::Seam;
use crate::target::Stars;
use crate::walk::{Frame, Place, carry, walk};
use crate::{Air, Vector};

/// A ray is dropped after so many mirrors and periodic walls.
pub(crate) const MOST_PASSES: usize = 100_000;

/// What a wall is to the beam.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Boundary {
    /// The beam ends on it.
    Solid,
    /// It enters there, at its full strength, and leaves.
    Open,
    /// This share is reflected.
    Mirror(f64),
    /// It is one of a [`Period`].
    Periodic,
    /// It enters and leaves. Beyond lies no obstacle, and level layers of the air that stands above each point of the wall.
    Continued,
}

/// All that beams from any direction share.
pub struct Scene<'a> {
    pub(crate) mesh: &'a Mesh,
    pub(crate) air: Air,
    /// The nodes at the corners of each cell, and of each face.
    pub(crate) corners: &'a [[u32; 4]],
    pub(crate) face_corners: &'a [[u32; 3]],
    boundaries: Vec<Boundary>,
    /// For each wall that is periodic.
    seams: Vec<Option<Seam>>,
    owners: Vec<u32>,
    /// Of each face, into the medium.
    pub(crate) normals: Vec<Vector>,
    pub(crate) stars: Stars,
    pub(crate) mirrors: Mirrors,
    pub(crate) rounding: Rounding,
    /// Each wall node's; none if each wall has one.
    reflectances: &'a [f64],
    /// The most reflections on a path.
    pub(crate) reflections: usize,
    /// Nothing above this height casts a shadow.
    pub(crate) summit: f64,
    /// Above this height, a ray toward the sun meets nothing but level layers.
    pub(crate) ceiling: f64,
    pub(crate) hats: crate::means::Hats,
}

impl<'a> Scene<'a> {
    /// `corners` has the nodes of each cell and `face_corners` those of each face, on which [`Means`](crate::Means) are.
    ///
    /// # Panics
    /// If there is not one boundary for each wall, or a periodic one is in none of the `periods`.
    pub fn new(
        mesh: &'a Mesh,
        (corners, face_corners): (&'a [[u32; 4]], &'a [[u32; 3]]),
        (boundaries, periods): (&[Boundary], &[Period]),
        air: Air,
    ) -> Self {
        let seam = |(wall, boundary): (usize, &Boundary)| {
            (*boundary == Boundary::Periodic).then(|| {
                let period = periods.iter().find(|period| period.walls.contains(&wall)).expect("it has a period");
                let (side, shift) = (usize::from(period.walls[0] == wall), Vector::from(period.shift));
                Seam::new(mesh, period.walls[side], if side == 1 { shift } else { -shift })
            })
        };
        let of_face = |face: usize| boundaries[mesh.wall_of[face] as usize];
        let normals: Vec<Vector> = (0..mesh.faces.len()).map(|face| mesh.face_normal(face).into()).collect();
        let casters =
            (0..mesh.faces.len()).filter(|&face| matches!(of_face(face), Boundary::Solid | Boundary::Mirror(_)));
        let heights = casters.flat_map(|face| mesh.faces[face].map(|vertex| mesh.vertices[vertex as usize][2]));
        let (summit, ([.., bottom], [.., top])) = (heights.fold(f64::NEG_INFINITY, f64::max), mesh.bounds());
        // By any other open face, a ray could leave the layers early.
        let lies_at = |face: usize, height: f64| {
            mesh.faces[face].iter().all(|&vertex| mesh.vertices[vertex as usize][2] == height)
        };
        let is_level = |face: usize| match of_face(face) {
            Boundary::Open => lies_at(face, top) || lies_at(face, bottom),
            Boundary::Periodic | Boundary::Continued => normals[face].z.abs() < 1e-6,
            _ => true,
        };
        let layered = air.layered.iter().copied().fold(summit, f64::max);
        let ceiling = if (0..normals.len()).all(is_level) && layered < top { layered } else { f64::INFINITY };
        Self {
            mesh,
            corners,
            face_corners,
            boundaries: boundaries.to_vec(),
            seams: boundaries.iter().enumerate().map(seam).collect(),
            owners: mesh.face_owners(),
            stars: Stars::new(mesh),
            mirrors: Mirrors::new(
                (0..mesh.faces.len()).filter(|&face| matches!(of_face(face), Boundary::Mirror(_))),
                &normals,
            ),
            normals,
            rounding: Rounding::default(),
            reflectances: &[],
            reflections: MOST_PASSES,
            summit,
            ceiling,
            hats: crate::means::Hats::new(mesh, (corners, face_corners), &air),
            air,
        }
    }

    /// Ends each path at the mirror after so many.
    #[must_use]
    pub fn reflecting_at_most(self, reflections: u32) -> Self {
        Self { reflections: reflections as usize, ..self }
    }

    /// Makes the mirrors of which `is_smooth` is true reflect as the [smooth surface](Rounding) that their faces stand for.
    #[must_use]
    pub fn rounding(self, is_smooth: impl Fn(usize) -> bool) -> Self {
        let is_mirror = |wall: usize| matches!(self.boundaries[wall], Boundary::Mirror(_));
        Self { rounding: Rounding::new(self.mesh, |wall| is_mirror(wall) && is_smooth(wall)), ..self }
    }

    /// Gives each node of a mirror its own reflectance, unless there are none. It is linear between them.
    #[must_use]
    pub fn varying(self, reflectances: &'a [f64]) -> Self {
        Self { reflectances, ..self }
    }

    /// The number of bands.
    pub fn bands(&self) -> usize {
        self.air.bands.len()
    }

    pub(crate) fn boundary(&self, face: usize) -> Boundary {
        self.boundaries[self.mesh.wall_of[face] as usize]
    }

    /// Just inside the point of a face with these weights.
    pub(crate) fn on_face(&self, face: usize, weights: [f64; 3]) -> Place {
        Place::on_face(self.mesh, self.owners[face] as usize, face, weights).inset()
    }

    /// What a mirror with this `mean` reflectance does to a ray that meets a face at a place: its reflectance there, and
    /// where and which way the ray goes on.
    pub(crate) fn reflect(&self, (face, mean): (usize, f64), place: Place, frame: &Frame) -> (f64, Place, Frame) {
        let weights = carry(&self.mesh.tetrahedra[place.cell], &place.weights, &self.mesh.faces[face]);
        let share = match self.reflectances {
            [] => mean,
            all => self.face_corners[face].iter().zip(weights).map(|(&node, weight)| all[node as usize] * weight).sum(),
        };
        match self.rounding.reflect(face, weights, frame.along.into()) {
            Some(out) => (share, self.on_face(out.face, out.weights), Frame::new(out.direction.into())),
            None => (share, place.inset(), frame.reflected(self.normals[face])),
        }
    }

    /// Where a ray comes in that leaves at a place of a periodic face.
    pub(crate) fn across(&self, face: usize, place: Place) -> Option<Place> {
        let (face, weights) = self.seams[self.mesh.wall_of[face] as usize].as_ref()?.across(place.point(self.mesh))?;
        Some(self.on_face(face, weights))
    }

    /// As [`walk`], adding `factor` times the ray's optical depth in each field to `depths`.
    pub(crate) fn measure(
        &self,
        from: Place,
        ray: (&Frame, f64),
        factor: f64,
        depths: &mut [f64],
    ) -> Option<(Option<usize>, Place)> {
        walk(self.mesh, from, ray, |step| {
            let sum = std::array::from_fn(|k| step.ends[0][k] + step.ends[1][k]);
            for (field, depth) in depths.iter_mut().enumerate() {
                *depth += 0.5 * factor * step.length * self.air.at(field, step.cell, &sum);
            }
            true
        })
    }

    /// Adds the optical depths toward the sun through level layers of the air that stands above a place.
    pub(crate) fn slant(&self, from: Place, sun: Vector, depths: &mut [f64]) {
        self.measure(from.inset(), (&Frame::new(Vector::z()), f64::INFINITY), 1.0 / sun.z, depths);
    }
}
