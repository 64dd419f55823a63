//! Which faces stand for a curved surface, and the quadratic by which that rises over each.

use crate::Mesh;
use crate::vector::{Point, along, cross, dot, gather, norm, normal, sub, unit};

/// Faces whose normals differ by less than this, in radians, lie in one plane.
const COPLANAR: f64 = 2e-3;
/// Faces whose normals have less than this cosine, 29°, meet at a crease, as those of a twelve-sided prism do.
const CREASE: f64 = 0.875;
/// A plane surrounds a vertex if its faces there span this angle, which on a wall's outline is all but straight.
const SURROUNDED: f64 = 2.6;

/// The surface over one face.
#[derive(Clone, Debug)]
pub(super) struct Patch {
    pub corners: [Point; 3],
    /// The face's, into the medium.
    pub normal: Point,
    /// Those of the corners' weights.
    pub gradients: [Point; 3],
    /// Four times how far the surface is in front of the middle of the edge opposite each corner.
    pub bulges: [f64; 3],
    /// Where the surface goes on beyond those edges: the next face; and of the plane between the two, the normal towards
    /// this one, and a point.
    pub sides: [Option<(usize, Point, Point)>; 3],
}

/// A face, at one of its vertices.
struct Corner {
    /// The vertex and the wall.
    fan: (u32, u32),
    face: usize,
    at: usize,
    normal: Point,
    angle: f64,
    /// Max's weight, with which the mean normal is exact on a sphere.
    weight: f64,
}

impl Corner {
    fn new(mesh: &Mesh, face: usize, at: usize) -> Self {
        let points = gather(&mesh.vertices, mesh.faces[face]);
        let [u, v] = [1, 2].map(|step| sub(points[(at + step) % 3], points[at]));
        let (fan, area) = ((mesh.faces[face][at], mesh.wall_of[face]), norm(cross(u, v)));
        let (angle, weight) = (area.atan2(dot(u, v)), area / (dot(u, u) * dot(v, v)));
        Self { fan, face, at, normal: mesh.face_normal(face), angle, weight }
    }

    fn is_coplanar(&self, other: &Self) -> bool {
        norm(sub(self.normal, other.normal)) < COPLANAR
    }

    /// Those of a fan with which it has no crease.
    fn akin<'a>(&'a self, fan: &'a [Self]) -> impl Iterator<Item = &'a Self> {
        fan.iter().filter(|other| dot(other.normal, self.normal) > CREASE)
    }
}

/// By face; none if no wall is smooth.
pub(super) fn find(mesh: &Mesh, is_smooth: impl Fn(usize) -> bool) -> Vec<Option<Box<Patch>>> {
    let faces = (0..mesh.faces.len()).filter(|&face| is_smooth(mesh.wall_of[face] as usize));
    let mut corners: Vec<Corner> = faces.flat_map(|face| [0, 1, 2].map(|at| Corner::new(mesh, face, at))).collect();
    if corners.is_empty() {
        return Vec::new();
    }
    corners.sort_by_key(|corner| corner.fan);
    let fans = || corners.chunk_by(|a, b| a.fan == b.fan);
    let each = || fans().flat_map(|fan| fan.iter().map(move |corner| (fan, corner)));

    let mut flat = vec![false; mesh.faces.len()];
    for fan in fans().filter(|fan| fan.iter().all(|corner| corner.is_coplanar(&fan[0]))) {
        let surrounded = fan.iter().map(|corner| corner.angle).sum::<f64>() > SURROUNDED;
        fan.iter().for_each(|corner| flat[corner.face] |= surrounded);
    }
    // The faces in the corners of a patch have no such vertex of their own.
    for _ in 0..2 {
        let known = flat.clone();
        for (fan, corner) in each() {
            flat[corner.face] |= fan.iter().any(|other| known[other.face] && corner.is_coplanar(other));
        }
    }

    let (mut normals, mut curved) = (vec![[[0.0; 3]; 3]; flat.len()], vec![false; flat.len()]);
    for (fan, corner) in each().filter(|(_, corner)| !flat[corner.face]) {
        // The surface leaves a flat patch along its plane.
        let sum = corner.akin(fan).fold([0.0; 3], |sum, other| along(sum, other.weight, other.normal));
        normals[corner.face][corner.at] =
            corner.akin(fan).find(|other| flat[other.face]).map_or(unit(sum), |it| it.normal);
        curved[corner.face] |= corner.akin(fan).any(|other| !corner.is_coplanar(other));
    }
    let patch = |face: usize| curved[face].then(|| Box::new(Patch::new(mesh, face, normals[face])));
    let mut patches: Vec<_> = (0..flat.len()).map(patch).collect();
    for (fan, corner) in each() {
        let (Some(patch), end) = (&mut patches[corner.face], (corner.at + 1) % 3) else { continue };
        // The neighbour runs along their edge the other way.
        let shares_edge = |other: &&Corner| mesh.faces[other.face][(other.at + 2) % 3] == mesh.faces[corner.face][end];
        if let Some(other) = corner.akin(fan).filter(|other| curved[other.face]).find(shares_edge) {
            let (on, opposite) = (patch.corners[corner.at], (corner.at + 2) % 3);
            let across = cross(along(corner.normal, 1.0, other.normal), sub(patch.corners[end], on));
            let inward = along([0.0; 3], dot(across, patch.gradients[opposite]).signum(), across);
            patch.sides[opposite] = Some((other.face, inward, on));
        }
    }
    patches
}

impl Patch {
    /// `normals` are the surface's at the corners.
    fn new(mesh: &Mesh, face: usize, normals: [Point; 3]) -> Self {
        let corners = gather(&mesh.vertices, mesh.faces[face]);
        let (area, ends) = (normal(corners), [[1, 2], [2, 0], [0, 1]]);
        Self {
            corners,
            normal: mesh.face_normal(face),
            gradients: ends
                .map(|[a, b]| along([0.0; 3], 1.0 / dot(area, area), cross(area, sub(corners[b], corners[a])))),
            bulges: ends.map(|[a, b]| 0.5 * dot(sub(normals[b], normals[a]), sub(corners[b], corners[a]))),
            sides: [None; 3],
        }
    }
}
