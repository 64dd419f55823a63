//! The beam's means over the nodes' hats.
//!
//! The lattice of rays from the sun keeps the energy, in cells of any optical depth and through any opening. But it is
//! as fine everywhere, so a node that few of its rays cross takes rays toward the sun instead.

use hrad_mesh::Mesh;
use rayon::prelude::*;

use crate::walk::Place;
use crate::{Air, Beam, Boundary, Light, Scene, Vector};

/// The lattice crosses each cell so often on average, and cells so often in all.
const CROSSINGS: [f64; 2] = [32.0, 2e6];
/// It serves a volume node whose cells it crosses so often each, and a wall node on which so many rays could fall.
const ENOUGH: [f64; 2] = [4.0, 400.0];
/// A wall's face is cut into the square of at least the first number of parts, with a ray from each; or into that of the
/// second if a shadow's edge crosses it.
const PARTS: [f64; 2] = [2.0, 12.0];
/// A mesh with few faces has more parts, up to so many in all.
const ALL_PARTS: f64 = 3e4;
/// An edge crosses a face whose parts differ by more than this share.
const EDGE: f64 = 0.2;

/// The beam's means over the nodes' hats.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Means {
    /// At each volume node, the flux across the beam and its reflections. The mean is weighted by the band's extinction.
    pub volume: Light,
    /// At each wall node, the power per unit area that arrives from the medium's side.
    pub arriving: Light,
    /// And that which enters.
    pub entering: Light,
}

impl Means {
    /// Adds a multiple of another beam's.
    pub fn add(&mut self, factor: f64, other: &Self) {
        self.volume.add(factor, &other.volume);
        self.arriving.add(factor, &other.arriving);
        self.entering.add(factor, &other.entering);
    }
}

/// The measures of the nodes' hats.
pub(crate) struct Hats {
    /// For each field and volume node, the integral of the field over its hat.
    masses: Vec<Vec<f64>>,
    /// For each volume node, its volume, the mean area of its cells across a ray, and its place.
    pub sizes: Vec<(f64, f64, Place)>,
    /// Of each wall node.
    pub areas: Vec<f64>,
    /// Of each face.
    pub faces: Vec<f64>,
}

impl Hats {
    pub fn new(mesh: &Mesh, (corners, face_corners): (&[[u32; 4]], &[[u32; 3]]), air: &Air) -> Self {
        let count = |nodes: &[u32]| nodes.iter().max().map_or(0, |&last| last as usize + 1);
        let mut sizes = vec![(0.0, 0.0, Place { cell: 0, weights: [0.25; 4] }); count(corners.as_flattened())];
        let (mut masses, mut cells) = (vec![vec![0.0; sizes.len()]; air.fields.len()], vec![0.0; sizes.len()]);
        for (cell, nodes) in corners.iter().enumerate() {
            let [a, b, c, d] = mesh.tetrahedra[cell].map(|vertex| Vector::from(mesh.vertices[vertex as usize]));
            let sides = [[a, b, c], [a, b, d], [a, c, d], [b, c, d]].map(|[a, b, c]| (b - a).cross(&(c - a)).norm());
            // A convex body's mean shadow is a quarter of its surface.
            let (volume, shadow) = (mesh.tetrahedron_volume(cell), sides.iter().sum::<f64>() / 8.0);
            for (corner, node) in nodes.map(|node| node as usize).into_iter().enumerate() {
                let place = Place { cell, weights: std::array::from_fn(|k| f64::from(k == corner)) };
                cells[node] += 1.0;
                sizes[node] =
                    (sizes[node].0 + volume / 4.0, sizes[node].1 + (shadow - sizes[node].1) / cells[node], place);
                let centroid = place.weights.map(|own| 0.2 + 0.2 * own);
                (0..masses.len())
                    .for_each(|field| masses[field][node] += volume / 4.0 * air.at(field, cell, &centroid));
            }
        }
        let faces: Vec<f64> = (0..mesh.faces.len()).map(|face| mesh.face_area(face)).collect();
        let mut areas = vec![0.0; count(face_corners.as_flattened())];
        for (nodes, area) in face_corners.iter().zip(&faces) {
            nodes.iter().for_each(|&node| areas[node as usize] += area / 3.0);
        }
        Self { masses, sizes, areas, faces }
    }
}

impl Scene<'_> {
    /// The cells that the rays of one beam's lattice cross in all.
    pub(crate) fn crossings(&self) -> f64 {
        (CROSSINGS[0] * self.corners.len() as f64).max(CROSSINGS[1])
    }

    /// The means of no beam.
    pub fn darkness(&self) -> Means {
        let walls = Light::dark(self.hats.areas.len(), self.bands());
        Means { volume: Light::dark(self.hats.sizes.len(), self.bands()), arriving: walls.clone(), entering: walls }
    }

    /// For each volume node, the integral over its hat of the field by which a band's mean is weighted.
    pub fn masses(&self, band: usize) -> &[f64] {
        &self.hats.masses[self.air.bands[band].0]
    }
}

impl Beam<'_> {
    /// Its means, as the term `turn` of a sum of `terms` beams. Their errors are independent, so each takes fewer rays.
    pub fn means(&self, turn: usize, terms: usize) -> Means {
        let (scene, hats, effort) = (self.scene, &self.scene.hats, (terms as f64).sqrt().recip());
        let (tally, ray) = self.rain(effort * scene.crossings(), turn, false);
        let mut means = Means { volume: tally.volume, arriving: tally.walls, ..scene.darkness() };
        // Rays toward the sun would miss the images that were left out.
        let ray = if self.is_complete() { ray } else { 0.0 };

        let nodes = means.volume.values.par_chunks_mut(scene.bands()).zip(&hats.sizes).enumerate().with_min_len(256);
        nodes.for_each_init(
            || self.depths(),
            |depths, (node, (light, &(_, shadow, place)))| {
                let mass = |band: usize| scene.masses(band)[node];
                // In a thick cell the value at a point says nothing of the mean.
                let is_thin = |band: usize| scene.air.bands[band].1 * mass(band) < shadow;
                if shadow < effort * ENOUGH[0] * ray && (0..light.len()).all(is_thin) {
                    light.fill(0.0);
                    self.add(place.inset(), |_| 1.0, depths, light);
                } else {
                    light.iter_mut().enumerate().for_each(|(band, light)| *light /= mass(band));
                }
            },
        );
        self.sample_walls(&mut means, ray, effort);
        for light in [&mut means.arriving, &mut means.entering] {
            let nodes = light.values.chunks_mut(scene.bands()).zip(&hats.areas);
            nodes
                .filter(|(_, area)| **area > 0.0)
                .for_each(|(light, area)| light.iter_mut().for_each(|light| *light /= area));
        }
        for light in [&mut means.volume, &mut means.arriving, &mut means.entering] {
            scene.air.dim(self.sun().z, light);
        }
        means
    }

    /// Finds the powers that enter, and those that arrive at wall nodes which are small beside the lattice's `ray`.
    fn sample_walls(&self, means: &mut Means, ray: f64, effort: f64) {
        let (scene, hats) = (self.scene, &self.scene.hats);
        let is_small = |node: u32| hats.areas[node as usize] < ENOUGH[1] * ray;
        // What falls on the other walls is neither absorbed nor scattered.
        let is_end = |face: &usize| !matches!(scene.boundary(*face), Boundary::Periodic | Boundary::Continued);
        let faces =
            (0..hats.faces.len()).filter(is_end).filter(|&face| scene.face_corners[face].into_iter().any(is_small));
        let faces: Vec<usize> = faces.collect();
        let parts =
            (effort * (ALL_PARTS / faces.len() as f64).max(PARTS[0].powi(2))).sqrt().clamp(1.0, PARTS[1]).round();
        let finer = if parts > 1.0 { parts.max(PARTS[1] * effort.sqrt()) } else { parts };
        let parts = [parts as usize, finer as usize];

        let arriving = |face: usize, place, depths: &mut [f64], light: &mut [f64]| {
            self.add(place, |direction| scene.normals[face].dot(direction), depths, light);
        };
        let small = faces.iter().flat_map(|&face| scene.face_corners[face]).filter(|&node| is_small(node));
        small.for_each(|node| means.arriving.at(node as usize).fill(0.0));
        self.integrate(&faces, parts, arriving, is_small, &mut means.arriving);

        let entering = |face: usize, place, depths: &mut [f64], light: &mut [f64]| {
            self.enter(place, scene.boundary(face), -scene.normals[face].dot(&self.sun()), depths, light);
        };
        let inlets: Vec<usize> = self.inlets().map(|(face, _)| face).collect();
        self.integrate(&inlets, parts, entering, |_| true, &mut means.entering);
    }

    /// Adds to `sums` the integrals of `value` over some faces, against the hats of their `wanted` nodes.
    fn integrate(
        &self,
        faces: &[usize],
        parts: [usize; 2],
        value: impl Fn(usize, Place, &mut [f64], &mut [f64]) + Sync,
        wanted: impl Fn(u32) -> bool,
        sums: &mut Light,
    ) {
        let (scene, bands) = (self.scene, self.scene.bands());
        let mut found = vec![[0.0; 3]; faces.len() * bands];
        let scratch = || (self.depths(), vec![0.0; bands]);
        let tasks = found.par_chunks_mut(bands).zip(faces).with_min_len(16);
        tasks.for_each_init(scratch, |(depths, light), (found, &face)| {
            for side in parts {
                let (share, mut range) = (scene.hats.faces[face] / (side * side) as f64, [f64::INFINITY, 0.0]);
                found.fill([0.0; 3]);
                for weights in centres(side) {
                    light.fill(0.0);
                    value(face, scene.on_face(face, weights), depths, light);
                    let total: f64 = light.iter().sum();
                    range = [range[0].min(total), range[1].max(total)];
                    for (found, light) in found.iter_mut().zip(&*light) {
                        (0..3).for_each(|corner| found[corner] += share * weights[corner] * light);
                    }
                }
                if side == parts[1] || range[1] - range[0] <= EDGE * range[1] {
                    break;
                }
            }
        });
        for (found, &face) in found.chunks(bands).zip(faces) {
            for (corner, node) in scene.face_corners[face].into_iter().enumerate().filter(|&(_, node)| wanted(node)) {
                sums.at(node as usize).iter_mut().zip(found).for_each(|(sum, found)| *sum += found[corner]);
            }
        }
    }
}

/// The centres of the equal triangles into which a face is cut, `side` along each edge.
fn centres(side: usize) -> impl Iterator<Item = [f64; 3]> {
    let centre = move |row: usize, column: usize| {
        let [a, b] = [row, column / 2].map(|index| (index as f64 + (1 + column % 2) as f64 / 3.0) / side as f64);
        [a, b, 1.0 - a - b]
    };
    (0..side).flat_map(move |row| (0..2 * (side - row) - 1).map(move |column| centre(row, column)))
}
