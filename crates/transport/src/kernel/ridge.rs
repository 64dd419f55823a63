//! The node at a convex edge of walls.
//!
//! J there depends on the direction from which the edge is approached, and is least along the mean normal, where the
//! vertex's row is: beside a cube it is half of the mean over the hat. The node must scatter that mean.

use std::f64::consts::PI;

use super::Kernel;
use super::diffusion::Stencil;
use super::matter::Grey;
use crate::accuracy::rise;
use crate::geometry::{Exact, unit_normal};
use crate::space::nodes::corner;

/// The optical depths of a cell between which the walls' light ceases to cross the hat.
const HIDDEN_RAMP: [f32; 2] = [0.5, 2.0];

/// What a node's hat sees of the walls at its vertex, less what is seen from a step along `lift`: the entries for their
/// emission, and the share of the view that these take from the row. Nothing, unless the hat sees more.
pub(super) fn unseen(kernel: &Kernel, node: usize, Grey { matter, level }: Grey, lift: Exact) -> (Stencil, f64) {
    let Kernel { mesh, layout, vertices, cells, fans, columns, absorptances, .. } = kernel;
    let vertex = layout.nodes.volume[node].vertex;
    let depth = f64::from(level * layout.spacing[vertex as usize].thickness) * kernel.extinction(matter, node);
    let (clear, walls) = (1.0 - rise(depth, HIDDEN_RAMP), layout.nodes.wall_at(vertex));
    let (mirrors, matt): (Vec<_>, Vec<_>) = walls.partition(|&wall| absorptances[wall] < 1.0);
    // One mirror may cross the edge, as a plane of symmetry does.
    if clear == 0.0 || matt.len() < 2 || mirrors.len() > 1 {
        return (Vec::new(), 0.0);
    }
    let edge = |other: u32| vertices[other as usize] - vertices[vertex as usize];
    let mut places = vec![(lift, -1.0)];
    for cell in cells.star.of(vertex as usize).iter().map(|&cell| cell as usize) {
        let (corners, weight) = (mesh.tetrahedra[cell], mesh.tetrahedron_volume(cell) / 12.0);
        // The rule of degree 2 on the face opposite the vertex.
        let sum: Exact = corners.map(edge).iter().sum();
        let others = corners.into_iter().filter(|&other| other != vertex);
        places.extend(others.map(|other| (sum + edge(other) * 3.0, weight / layout.nodes.volume[node].volume)));
    }
    for wall in mirrors {
        let (normal, reflectance) = (Exact::from(layout.nodes.wall[wall].normal), 1.0 - absorptances[wall]);
        let image =
            |&(place, weight): &(Exact, f64)| (place - normal * (2.0 * normal.dot(&place)), weight * reflectance);
        places.extend(places.iter().map(image).collect::<Vec<_>>());
    }

    let (mut stencil, mut total) = (Vec::new(), 0.0);
    for face in fans.of(vertex as usize).iter().map(|&face| face as usize) {
        let (own, normal) = (corner(&mesh.faces[face], vertex), unit_normal(vertices, mesh.faces[face]));
        let wall = layout.nodes.face_corners[face][own] as usize;
        if !matt.contains(&wall) {
            continue;
        }
        let sides = [1, 2].map(|k| edge(mesh.faces[face][(own + k) % 3]).normalize());
        let mut shares = [0.0; 2];
        for (place, weight) in places.iter().filter(|(place, _)| place.dot(&normal) > 0.0) {
            let seen = view([-place.normalize(), sides[0], sides[1]], normal);
            (0..2).for_each(|law| shares[law] += clear * weight * seen[law]);
        }
        let column = columns[1][wall];
        stencil.extend([(column, shares[0]), (column + cells.cosine_shift, shares[1])]);
        total += shares[0];
    }
    if total > 0.0 { (stencil, total) } else { (Vec::new(), 0.0) }
}

/// The mean intensity from a wall with this normal that fills the triangle between three directions, for each law of
/// emission: its solid angle over 4π, and the same weighed by the cosine.
fn view([a, b, c]: [Exact; 3], normal: Exact) -> [f64; 2] {
    let solid_angle = 2.0 * a.cross(&b).dot(&c).abs().atan2(1.0 + a.dot(&b) + b.dot(&c) + c.dot(&a));
    let side = |(from, to): (Exact, Exact)| {
        from.cross(&to).try_normalize(0.0).map_or(0.0, |across| across.dot(&normal) * from.angle(&to))
    };
    let projected = 0.5 * [(a, b), (b, c), (c, a)].map(side).iter().sum::<f64>().abs();
    [solid_angle, projected].map(|angle| angle / (4.0 * PI))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quarter_of_a_plane_is_seen_from_above_its_corner() {
        let [isotropic, cosine] = view([-Exact::z(), Exact::x(), Exact::y()], Exact::z());
        assert!((isotropic - 0.125).abs() < 1e-12 && (cosine - 0.0625).abs() < 1e-12, "{isotropic}, {cosine}");
    }
}
