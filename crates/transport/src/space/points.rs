//! What a node looks like from afar: one point, and on a wall the statistics of its faces' normals.

use hrad_mesh::Mesh;
use nalgebra::Matrix3;
use rkyv::{Archive, Deserialize, Serialize};

use super::nodes::Nodes;
use crate::Layout;
use crate::accuracy::RADIUS;
use crate::geometry::{Exact, Incidence, Point};
use crate::space::nodes::corner;
use crate::space::spacing::Spacing;

/// A wall is smooth where the square of the mean of its normals is at least this.
pub(crate) const SMOOTH: f32 = 0.999;

/// How the normals of a wall node's faces are spread.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
pub(crate) struct Roughness {
    /// Their mean, which is shorter than 1 by their variance.
    pub(crate) mean: [f32; 3],
    /// The direction in which they vary most, as across a ridge. Its squared length is the excess of variance.
    pub(crate) grain: [f32; 3],
}

/// Moves a point off its wall, and a little askew, so that lines between the points of a grid run along no face and
/// through no edge.
pub(crate) fn lifted(point: Point, normal: Point, spacing: &Spacing) -> Point {
    point + (normal + Point::new(0.159, 0.213, 0.138)) * (1e-3 * spacing.finest).max(4e-6).min(0.05 * spacing.finest)
}

/// Half way from each node's vertex to the centroid of its hat. The vertices alone spread a cell's mass too wide and
/// the centroids too narrow, by the same amount, so these points integrate quadratics almost exactly, on any mesh.
pub(crate) fn volume_points(mesh: &Mesh, vertices: &[Exact], nodes: &Nodes) -> Vec<[f32; 3]> {
    let mut moments = vec![Exact::zeros(); nodes.volume.len()];
    for (cell, (corners, at)) in mesh.tetrahedra.iter().zip(&nodes.corners).enumerate() {
        let points = corners.map(|corner| vertices[corner as usize]);
        let (centre, share) = (points.iter().sum::<Exact>() / 4.0, mesh.tetrahedron_volume(cell) / 4.0);
        (0..4).for_each(|k| moments[at[k] as usize] += (centre - points[k]) * (0.8 * share));
    }
    let point =
        |(node, moment): (&crate::VolumeNode, Exact)| vertices[node.vertex as usize] + moment * (0.5 / node.volume);
    nodes.volume.iter().zip(moments).map(|pair| point(pair).cast().into()).collect()
}

/// The distance from which each wall node can be taken for a point: its vertex's radius, or less on a wall whose faces are
/// all much finer than its cells. The faces that touch it count too, since their hats' rows are points to it.
pub(crate) fn wall_radii(mesh: &Mesh, layout: &Layout) -> Vec<f32> {
    let mut longest = vec![0.0f32; mesh.walls.len()];
    for face in &mesh.faces {
        let [a, b, c] = face.map(|vertex| layout.frame.place(mesh.vertices[vertex as usize]));
        let edge = (a - b).norm().max((b - c).norm()).max((c - a).norm()) as f32;
        for node in face.iter().flat_map(|&vertex| &layout.nodes.wall[layout.nodes.wall_at(vertex)]) {
            longest[node.wall as usize] = longest[node.wall as usize].max(edge);
        }
    }
    let radius =
        |node: &crate::WallNode| layout.spacing[node.vertex as usize].radius.min(RADIUS * longest[node.wall as usize]);
    layout.nodes.wall.iter().map(radius).collect()
}

/// From each wall node's vertex to the centroid of its hat.
pub(crate) fn wall_centroids(mesh: &Mesh, vertices: &[Exact], nodes: &Nodes) -> Vec<[f32; 3]> {
    let fans = Incidence::new(nodes.wall.len(), &nodes.face_corners);
    let centroid = |(index, node): (usize, &crate::WallNode)| {
        let sides = |&face: &u32| {
            let corners = mesh.faces[face as usize];
            let own = corner(&corners, node.vertex);
            [1, 2].map(|k| vertices[corners[(own + k) % 3] as usize] - vertices[node.vertex as usize])
        };
        let moment = |face: &u32| sides(face).iter().sum::<Exact>() * (mesh.face_area(*face as usize) / 12.0);
        let shift = fans.of(index).iter().map(moment).sum::<Exact>() / node.area;
        // On a curved wall the centroid is off the faces: take the nearest point on them.
        let on_face = |[u, v]: [Exact; 2]| {
            let normal = u.cross(&v);
            let [a, b] = [shift.cross(&v), u.cross(&shift)].map(|area| area.dot(&normal) / normal.norm_squared());
            let along = |edge: Exact| edge * (shift.dot(&edge) / edge.norm_squared()).clamp(0.0, 0.9);
            [
                if a >= 0.0 && b >= 0.0 { (u * a + v * b) / (a + b + 0.1).max(1.0) } else { Exact::zeros() },
                along(u),
                along(v),
            ]
        };
        let nearest = fans
            .of(index)
            .iter()
            .map(sides)
            .flat_map(on_face)
            .min_by(|a, b| (a - shift).norm().total_cmp(&(b - shift).norm()));
        nearest.unwrap_or_default().cast().into()
    };
    nodes.wall.iter().enumerate().map(centroid).collect()
}

pub(crate) fn roughness(mesh: &Mesh, nodes: &Nodes) -> Vec<Roughness> {
    let mut moments = vec![(Exact::zeros(), Matrix3::zeros()); nodes.wall.len()];
    for (face, corners) in nodes.face_corners.iter().enumerate() {
        let normal = Exact::from(mesh.face_normal(face));
        for node in corners.map(|node| node as usize) {
            let share = mesh.face_area(face) / (3.0 * nodes.wall[node].area);
            moments[node].0 += normal * share;
            moments[node].1 += normal * normal.transpose() * share;
        }
    }
    let spread = |(mean, square): (Exact, Matrix3<f64>)| {
        // In the tangent plane the covariance is 2 by 2, and its axes have a closed form.
        let [u, v, _] = crate::geometry::axes(mean.normalize().cast(), Point::x()).map(|axis| axis.cast::<f64>());
        let (difference, mixed) = (u.dot(&(square * u)) - v.dot(&(square * v)), 2.0 * u.dot(&(square * v)));
        let (sin, cos) = (0.5 * mixed.atan2(difference)).sin_cos();
        let grain = (u * cos + v * sin) * (difference.hypot(mixed) - 1e-5).max(0.0).sqrt();
        Roughness { mean: mean.cast().into(), grain: grain.cast().into() }
    };
    moments.into_iter().map(spread).collect()
}
