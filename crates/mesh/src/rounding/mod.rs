//! The smooth surface that a wall's faces stand for, and reflection from it.
//!
//! Turning a ray at a flat face by an interpolated normal would make or lose energy. So the ray goes on in the sliver
//! between the faces and the surface, is reflected where it meets that, and comes back through whichever face is there.
//! That is a billiard: it can be run backwards, and keeps the measure of the rays. Where the surface bulges into the
//! medium, the sliver is behind the ray, and the same is done in reverse.

mod patches;

use self::patches::Patch;
use crate::Mesh;
use crate::vector::{Point, along, blend, dot, sub, unit};

/// A ray that crosses more faces and makes more bounces in the sliver, as one along a tube's axis would, is reflected by
/// its face after all.
const MOST_EVENTS: usize = 64;

/// The curved surfaces of some of a mesh's walls.
///
/// Faces of one wall that meet at less than 29° are parts of one smooth surface, which passes through their vertices. A
/// sharper edge is a crease, and a flat patch that is wider than one face stays flat.
#[derive(Clone, Debug, Default)]
pub struct Rounding(Vec<Option<Box<Patch>>>);

/// A ray as it leaves a wall.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reflection {
    /// The face that it leaves.
    pub face: usize,
    /// The weights of that face's corners.
    pub weights: [f64; 3],
    /// Into the medium.
    pub direction: [f64; 3],
}

impl Rounding {
    /// For the walls of which `is_smooth` is true.
    pub fn new(mesh: &Mesh, is_smooth: impl Fn(usize) -> bool) -> Self {
        Self(patches::find(mesh, is_smooth))
    }

    /// Whether a face stands for a curved surface.
    #[inline]
    pub fn has(&self, face: usize) -> bool {
        self.patch(face).is_some()
    }

    /// Where and which way a ray goes on that meets a face at these weights of its corners. `None` if the face's own
    /// plane is to reflect it.
    pub fn reflect(&self, mut face: usize, weights: [f64; 3], direction: [f64; 3]) -> Option<Reflection> {
        let mut patch = self.patch(face)?;
        // 1 if the surface is behind the faces.
        let side = if patch.height(weights) <= 0.0 { 1.0 } else { -1.0 };
        let (mut point, mut step) = (blend(patch.corners, weights), along([0.0; 3], side, direction));
        for _ in 0..MOST_EVENTS {
            let (offset, rise) = (sub(point, patch.corners[0]), dot(patch.normal, step));
            let (at, rates) = (patch.weights(offset), patch.gradients.map(|gradient| dot(gradient, step)));
            let (height, slope) = (dot(patch.normal, offset), dot(patch.slopes(at), rates));
            let to_face = first_root(-side * height, -side * rise, 0.0);
            let to_surface =
                first_root(side * (height - patch.height(at)), side * (rise - slope), -side * patch.height(rates));
            let sides =
                patch.sides.iter().flatten().map(|(next, inward, on)| {
                    (first_root(dot(*inward, sub(point, *on)), dot(*inward, step), 0.0), *next)
                });
            let (to_side, next) = sides.fold((f64::INFINITY, face), |a, b| if b.0 < a.0 { b } else { a });

            let length = Some(to_face.min(to_surface).min(to_side)).filter(|length| length.is_finite())?;
            point = along(point, length, step);
            let at = along(at, length, rates);
            if length == to_surface {
                let slopes = patch.slopes(at);
                let normal = unit((0..3).fold(patch.normal, |normal, k| along(normal, -slopes[k], patch.gradients[k])));
                step = along(step, -2.0 * dot(step, normal), normal);
            } else if length == to_face {
                // Beyond a crease the surface goes on, but there is no face.
                let at = at.map(|weight| weight.max(0.0));
                let weights = at.map(|weight| weight / at.iter().sum::<f64>());
                return Some(Reflection { face, weights, direction: along([0.0; 3], side, step) });
            } else {
                (face, patch) = (next, self.patch(next)?);
            }
        }
        None
    }

    #[inline]
    fn patch(&self, face: usize) -> Option<&Patch> {
        self.0.get(face)?.as_deref()
    }
}

/// When `value + slope t + bend t²` first falls below 0. A value below that is rounding.
fn first_root(value: f64, slope: f64, bend: f64) -> f64 {
    let square = slope * slope - 4.0 * bend * value.max(0.0);
    match slope < 0.0 {
        true if square >= 0.0 => 2.0 * value.max(0.0) / (square.sqrt() - slope),
        false if bend < 0.0 => (square.sqrt() + slope) / (-2.0 * bend),
        _ => f64::INFINITY,
    }
}

impl Patch {
    fn weights(&self, offset: Point) -> [f64; 3] {
        let [a, b, c] = self.gradients.map(|gradient| dot(gradient, offset));
        [1.0 + a, b, c]
    }

    /// How far the surface is in front of the face.
    fn height(&self, [a, b, c]: [f64; 3]) -> f64 {
        dot(self.bulges, [b * c, c * a, a * b])
    }

    /// The derivatives of that by the weights.
    fn slopes(&self, [a, b, c]: [f64; 3]) -> [f64; 3] {
        let [x, y, z] = self.bulges;
        [y * c + z * b, z * a + x * c, x * b + y * a]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::BoxMesh;
    use crate::vector::{cross, gather, norm};

    fn lidded(height: fn(f64, f64) -> f64) -> (Mesh, Rounding) {
        let mesh = BoxMesh::new([-0.5, -0.5, 0.0], [0.5, 0.5, 1.0], [10, 10, 1]).build().unwrap();
        let mesh = mesh.map_vertices(|[x, y, z]| [x, y, z * height(x, y)]).unwrap();
        let rounding = Rounding::new(&mesh, |_| true);
        (mesh, rounding)
    }

    /// Rays that meet the middle of the lid at up to 60° from the vertical.
    fn rays(mesh: &Mesh) -> impl Iterator<Item = (usize, [f64; 3], Point)> {
        let is_inner = |face: &usize| {
            gather(&mesh.vertices, mesh.faces[*face]).iter().all(|&[x, y, z]| z > 0.0 && x.abs().max(y.abs()) < 0.25)
        };
        (0..mesh.faces.len()).filter(is_inner).flat_map(|face| {
            [([0.7, 0.2, 0.1], [0.0, 0.1]), ([0.3, 0.3, 0.4], [1.0, -0.7]), ([0.49, 0.01, 0.5], [-1.2, 1.2])]
                .map(|(weights, [x, y])| (face, weights, unit([x, y, 1.0])))
        })
    }

    fn place(mesh: &Mesh, face: usize, weights: [f64; 3]) -> Point {
        blend(gather(&mesh.vertices, mesh.faces[face]), weights)
    }

    #[test]
    fn a_sphere_keeps_a_ray_s_moment_about_its_centre_from_inside_and_from_outside() {
        let inside: fn(f64, f64) -> f64 = |x, y| (1.0 - x * x - y * y).sqrt();
        for (height, centre) in [(inside, 0.0), (|x, y| 2.0 - (1.0 - x * x - y * y).sqrt(), 2.0)] {
            let (mesh, rounding) = lidded(height);
            let moment =
                |face, weights, direction| cross(sub(place(&mesh, face, weights), [0.0, 0.0, centre]), direction);
            assert_eq!(rays(&mesh).count(), 96);
            for (face, weights, direction) in rays(&mesh) {
                let out = rounding.reflect(face, weights, direction).unwrap();
                // A flat face would change it by up to 0.1.
                assert!(
                    norm(sub(moment(face, weights, direction), moment(out.face, out.weights, out.direction))) < 2e-3
                );
            }
        }
    }

    #[test]
    fn a_ray_comes_back_the_way_it_went_from_a_saddle() {
        let (mesh, rounding) = lidded(|x, y| 1.0 + x * x - 0.7 * y * y + 0.3 * x * y);
        let mut moved = 0;
        for (face, weights, direction) in rays(&mesh) {
            let out = rounding.reflect(face, weights, direction).unwrap();
            let back = rounding.reflect(out.face, out.weights, out.direction.map(|x| -x)).unwrap();
            assert!(norm(sub(place(&mesh, back.face, back.weights), place(&mesh, face, weights))) < 1e-5);
            assert!(norm(along(back.direction, 1.0, direction)) < 1e-4);
            moved += usize::from(out.face != face);
        }
        assert!(moved > 0);
    }

    #[test]
    fn creases_and_flat_patches_stay() {
        let (mesh, rounding) = lidded(|x, _| 1.0 - 0.1 * x.abs());
        assert!((0..mesh.faces.len()).all(|face| !rounding.has(face)));
        // Two arches that meet at 53°: next to the crease, each is reflected by its own side alone.
        let (mesh, rounding) = lidded(|x, _| 1.0 - 0.5 * x.abs() - 0.5 * x * x);
        for (face, weights, _) in rays(&mesh) {
            let out = rounding.reflect(face, weights, [0.0, 0.0, 1.0]).unwrap();
            assert!(-out.direction[0] * place(&mesh, face, weights)[0].signum() > 0.79);
        }
    }
}
