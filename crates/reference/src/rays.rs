//! The integral formula at one point by brute force: many rays, each followed to its end.

use hrad_mesh::{Locator, Mesh};
use hrad_transport::{Emission, Nodes};

use crate::Vector;

/// Rays end when this share of their weight is left.
const SPENT: f64 = 1e-12;

/// Follows rays through a mesh, with its shadows and mirrors.
pub struct Tracer<'a> {
    mesh: &'a Mesh,
    nodes: &'a Nodes,
    locator: Locator<'a>,
    /// The extinction in a tetrahedron at a point.
    extinction: &'a (dyn Fn(usize, [f64; 3]) -> f64 + Sync),
    /// The extinction that a volume node's emission is the source function times.
    at_nodes: &'a [f64],
    mirrors: &'a [f64],
}

impl<'a> Tracer<'a> {
    /// `at_nodes` is `Medium::at_nodes`, and `mirrors` has each wall's reflectance.
    pub fn new(
        mesh: &'a Mesh,
        nodes: &'a Nodes,
        extinction: &'a (dyn Fn(usize, [f64; 3]) -> f64 + Sync),
        at_nodes: &'a [f64],
        mirrors: &'a [f64],
    ) -> Self {
        Self { mesh, nodes, locator: Locator::new(mesh), extinction, at_nodes, mirrors }
    }

    /// The mean intensity at a point for each emission, from `rays` evenly spread rays; `None` outside the mesh.
    /// On a wall it is the limit along the mean normal.
    pub fn mean_intensity(&self, point: [f64; 3], emissions: &[Emission], rays: usize) -> Option<Vec<f64>> {
        let (min, max) = self.mesh.bounds();
        let faces = self.locator.locate(point)?.faces;
        let normals = || faces.iter().map(|&face| (Vector::from(self.mesh.face_normal(face as usize)), face as usize));
        let normal: Vector = normals().map(|(normal, face)| normal * self.mesh.face_area(face)).sum();
        // Slightly askew, so that the start is on no face between cells.
        let away = normal.try_normalize(0.0).unwrap_or_default() + Vector::new(1.3e-4, 0.7e-4, 1.1e-4);
        // Far enough from every face that the locator does not move it back onto one.
        let slope = normals().map(|(normal, _)| normal.dot(&away)).fold(1.0, f64::min).max(0.01);
        let lift = 3e-6 * (Vector::from(max) - Vector::from(min)).norm() / slope;
        let start = self.locator.locate((Vector::from(point) + away * lift).into())?;
        let mut sums = vec![0.0; emissions.len()];
        for ray in 0..rays {
            let z = 1.0 - (2 * ray + 1) as f64 / rays as f64;
            let (sin, cos) = (2.399_963_229_728_653 * ray as f64 + 0.1).sin_cos();
            let direction = Vector::new((1.0 - z * z).sqrt() * cos, (1.0 - z * z).sqrt() * sin, z);
            self.follow(start.point.into(), start.tetrahedron, direction, emissions, &mut sums);
        }
        Some(sums.iter().map(|sum| sum / rays as f64).collect())
    }

    fn follow(
        &self,
        mut point: Vector,
        mut cell: usize,
        mut direction: Vector,
        emissions: &[Emission],
        sums: &mut [f64],
    ) {
        let mut weight = 1.0;
        for _ in 0..1_000_000 {
            let [a, b, c, d] =
                self.mesh.tetrahedra[cell].map(|corner| Vector::from(self.mesh.vertices[corner as usize]));
            let (u, v, w) = (b - a, c - a, d - a);
            let [gb, gc, gd] = [v.cross(&w), w.cross(&u), u.cross(&v)].map(|normal| normal / u.dot(&v.cross(&w)));
            let gradients = [-(gb + gc + gd), gb, gc, gd];
            let weights =
                |at: Vector| -> [f64; 4] { std::array::from_fn(|k| f64::from(k == 0) + gradients[k].dot(&(at - a))) };
            let here = weights(point);
            let exits = (0..4)
                .filter(|&k| gradients[k].dot(&direction) < 0.0)
                .map(|k| (k, -here[k] / gradients[k].dot(&direction)));
            let Some((side, length)) = exits.min_by(|a, b| a.1.total_cmp(&b.1)) else { return };

            // The midpoint rule, in steps that are optically thin.
            let depth = (self.extinction)(cell, (point + direction * (0.5 * length)).into()) * length;
            let steps = (depth / 0.05).ceil().max(1.0);
            for step in 0..steps as usize {
                let middle = point + direction * (length * (step as f64 + 0.5) / steps);
                let absorbed = weight * -(-(self.extinction)(cell, middle.into()) * length / steps).exp_m1();
                for (node, share) in self.nodes.corners[cell].map(|node| node as usize).into_iter().zip(weights(middle))
                {
                    let share = absorbed * share / self.at_nodes[node];
                    sums.iter_mut().zip(emissions).for_each(|(sum, emission)| *sum += share * emission.volume[node]);
                }
                weight -= absorbed;
                if weight < SPENT {
                    return;
                }
            }
            point += direction * length;

            let next = self.mesh.neighbours[cell][side];
            if next & Mesh::WALL == 0 {
                cell = next as usize;
                continue;
            }
            let face = (next & !Mesh::WALL) as usize;
            let normal = Vector::from(self.mesh.face_normal(face));
            let cosine = -normal.dot(&direction);
            for (vertex, share) in self.mesh.tetrahedra[cell].iter().zip(weights(point)) {
                let Some(corner) = self.mesh.faces[face].iter().position(|other| other == vertex) else { continue };
                let node = self.nodes.face_corners[face][corner] as usize;
                for (sum, emission) in sums.iter_mut().zip(emissions) {
                    *sum += weight * share * (emission.isotropic[node] + cosine * emission.cosine[node]);
                }
            }
            weight *= self.mirrors[self.mesh.wall_of[face] as usize];
            direction += normal * (2.0 * cosine);
            if weight < SPENT {
                return;
            }
        }
    }
}
