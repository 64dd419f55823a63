//! The tetrahedra, and the matrices of diffusion between their vertices by linear finite elements.

use std::sync::{Arc, OnceLock};

use nalgebra_sparse::na::Vector3;

use crate::problem::Problem;
use crate::sparse::{Builder, Matrix};

/// A link below this share of its ends' diagonals is the rounding of a right angle.
const NEGLIGIBLE: f64 = 1e-13;
/// The power that streams from a surface into a void, for each unit of ∫ |∇φ| dV there. Marshak's condition gives half
/// the area, and over cubes that integral is 2.5 times the area.
const STREAMING: f64 = 0.2;
/// The link between twin vertices, over the sum of their diagonals. A stiffer one would slow the multigrid.
const JOINT: f64 = 1.0;

/// The tetrahedra on which problems are posed. It costs nothing until an iteration turns out to need it.
#[derive(Debug)]
pub struct Cells<'a> {
    pub(crate) points: &'a [[f64; 3]],
    tetrahedra: &'a [[u32; 4]],
    pub(crate) corners: &'a [[u32; 4]],
    twins: Vec<[u32; 2]>,
    pub(crate) stencil: OnceLock<Arc<Stencil>>,
}

impl<'a> Cells<'a> {
    /// For each tetrahedron, `tetrahedra` has its corners among the `points`, and `corners` has the same corners among
    /// the problems' [volume nodes](Problem::volume).
    pub fn new(points: &'a [[f64; 3]], tetrahedra: &'a [[u32; 4]], corners: &'a [[u32; 4]]) -> Self {
        Self { points, tetrahedra, corners, twins: Vec::new(), stencil: OnceLock::new() }
    }

    /// Joins pairs of vertices that are one, as on periodic walls.
    #[must_use]
    pub fn joining(self, twins: impl IntoIterator<Item = [u32; 2]>) -> Self {
        Self { twins: twins.into_iter().collect(), ..self }
    }

    /// For each vertex, the first of those that are one with it.
    pub(crate) fn sites(&self) -> Vec<u32> {
        let mut sites: Vec<u32> = (0..self.points.len() as u32).collect();
        // A corner is joined to the farthest by way of three pairs of walls.
        for twins in (0..3).flat_map(|_| &self.twins) {
            let [a, b] = twins.map(|twin| twin as usize);
            [sites[a], sites[b]] = [sites[a].min(sites[b]); 2];
        }
        sites
    }

    /// The elements on a problem's nodes, which are the same for all problems.
    pub(crate) fn elements<'b>(&'b self, problem: &Problem) -> Elements<'b> {
        // `Stencil::new` is not parallel: a thread that waited in it could take up a task that waits for it.
        Elements { cells: self, stencil: self.stencil.get_or_init(|| Arc::new(Stencil::new(self, problem))) }
    }

    /// A tetrahedron's volume, and the gradients of its corners' hat functions.
    pub(crate) fn shape(&self, cell: usize) -> (f64, [Vector3<f64>; 4]) {
        let [origin, others @ ..] = self.tetrahedra[cell].map(|point| Vector3::from(self.points[point as usize]));
        let [a, b, c] = others.map(|point| point - origin);
        let determinant = a.cross(&b).dot(&c);
        let [a, b, c] = [b.cross(&c), c.cross(&a), a.cross(&b)].map(|normal| normal / determinant);
        (determinant.abs() / 6.0, [-(a + b + c), a, b, c])
    }
}

#[derive(Debug)]
pub(crate) struct Stencil {
    /// Of each volume node.
    vertices: Vec<u32>,
    /// For each vertex, those that share a cell with it, and itself, ascending.
    neighbours: Vec<Vec<u32>>,
    /// Where each vertex's links start among all.
    offsets: Vec<usize>,
    colours: Vec<u8>,
    widths: Vec<f64>,
}

impl Stencil {
    fn new(cells: &Cells, problem: &Problem) -> Self {
        let vertices: Vec<_> = problem.volume.iter().map(|node| node.vertex).collect();
        let mut neighbours: Vec<_> = (0..problem.vertices as u32).map(|vertex| vec![vertex]).collect();
        let mut stiffness = vec![0.0; vertices.len()];
        for (cell, nodes) in cells.corners.iter().enumerate() {
            let (volume, gradients) = cells.shape(cell);
            for (node, gradient) in nodes.map(|node| node as usize).into_iter().zip(gradients) {
                stiffness[node] += volume * gradient.norm_squared();
                let list = &mut neighbours[vertices[node] as usize];
                for other in nodes.map(|other| vertices[other as usize]) {
                    if let Err(place) = list.binary_search(&other) {
                        list.insert(place, other);
                    }
                }
            }
        }
        for (vertex, twin) in cells.twins.iter().flat_map(|&[a, b]| [(a, b), (b, a)]) {
            let list = &mut neighbours[vertex as usize];
            if let Err(place) = list.binary_search(&twin) {
                list.insert(place, twin);
            }
        }
        let mut offsets = vec![0];
        neighbours.iter().for_each(|list| offsets.push(offsets[offsets.len() - 1] + list.len()));
        let mut taken = vec![0_u64; problem.vertices];
        let colour = |&vertex: &u32| {
            let near = neighbours[vertex as usize].iter().fold(0, |near, &other| near | taken[other as usize]);
            let colour = near.trailing_ones().min(u64::BITS - 1);
            taken[vertex as usize] |= 1 << colour;
            colour as u8
        };
        let colours = vertices.iter().map(colour).collect();
        let widths = problem.volume.iter().zip(stiffness).map(|(node, sum)| (6.0 * node.volume / sum).sqrt()).collect();
        Self { vertices, neighbours, offsets, colours, widths }
    }
}

/// Linear finite elements on the vertices.
#[derive(Clone, Copy)]
pub(crate) struct Elements<'a> {
    cells: &'a Cells<'a>,
    stencil: &'a Stencil,
}

impl Elements<'_> {
    /// The vertices that share a cell with one, and itself.
    pub fn neighbours(&self, vertex: usize) -> &[u32] {
        &self.stencil.neighbours[vertex]
    }

    /// A colour for each volume node, which no other has at its vertex or the next ones.
    pub fn colours(&self) -> &[u8] {
        &self.stencil.colours
    }

    /// For each vertex, the power that its hat loses when it alone shines, given each volume node's extinction. That is
    /// the diagonal of diffusion, but into a thin cell no more than streams through a surface.
    pub fn escapes(&self, extinction: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut escapes = vec![0.0; self.stencil.neighbours.len()];
        for (cell, nodes) in self.cells.corners.iter().enumerate() {
            let (nodes, (volume, gradients)) = (nodes.map(|node| node as usize), self.cells.shape(cell));
            let resistivity = 0.75 * nodes.map(&extinction).iter().sum::<f64>();
            for (node, slope) in nodes.into_iter().zip(gradients.map(|gradient| gradient.norm())) {
                escapes[self.stencil.vertices[node] as usize] += volume * slope * (slope / resistivity).min(STREAMING);
            }
        }
        escapes
    }

    /// The size of the cells at a volume node: a cube's side, and near the least width of a flat cell.
    pub fn width(&self, node: usize) -> f64 {
        self.stencil.widths[node]
    }

    /// The matrix of some fields that diffuse, and are coupled at each vertex. A vertex's unknowns are next to each
    /// other. `diffusivities` fills in each field's coefficient for a cell with the given volume nodes, and `local` has
    /// a square block for each vertex.
    pub fn matrix(&self, fields: usize, diffusivities: impl Fn([usize; 4], &mut [f64]), local: &[f64]) -> Matrix {
        let Stencil { neighbours, offsets, .. } = self.stencil;
        let links = self.links(fields, diffusivities);
        let diagonal = |vertex: usize, field: usize| {
            let own = neighbours[vertex].partition_point(|&other| (other as usize) < vertex);
            links[(offsets[vertex] + own) * fields + field]
        };
        let (mut builder, mut entries) = (Builder::new(), Vec::new());
        for (row, block) in local.chunks(fields).enumerate() {
            let (vertex, field) = (row / fields, row % fields);
            let own = diagonal(vertex, field);
            for (at, &other) in (offsets[vertex]..).zip(&neighbours[vertex]) {
                let (link, other) = (links[at * fields + field], other as usize);
                if link.abs() > NEGLIGIBLE * own || link.abs() > NEGLIGIBLE * diagonal(other, field) {
                    entries.push((other * fields + field, link));
                }
            }
            entries.extend((vertex * fields..).zip(block.iter().copied()).filter(|entry| entry.1 != 0.0));
            // This makes up for what was dropped, and keeps a field that nothing drains from being singular.
            entries.push((row, NEGLIGIBLE * own * neighbours[vertex].len() as f64));
            builder.push(&mut entries);
        }
        builder.finish(neighbours.len() * fields)
    }

    /// ∫ D ∇φᵢ·∇φⱼ dV for each link of the stencil and each field.
    fn links(&self, fields: usize, diffusivities: impl Fn([usize; 4], &mut [f64])) -> Vec<f64> {
        let Stencil { vertices, neighbours, offsets, .. } = self.stencil;
        let (mut links, mut coefficients) = (vec![0.0; offsets[neighbours.len()] * fields], vec![0.0; fields]);
        for (cell, nodes) in self.cells.corners.iter().enumerate() {
            let (nodes, (volume, gradients)) = (nodes.map(|node| node as usize), self.cells.shape(cell));
            diffusivities(nodes, &mut coefficients);
            let corners = nodes.map(|node| vertices[node]);
            for (vertex, gradient) in corners.map(|vertex| vertex as usize).into_iter().zip(&gradients) {
                for (other, other_gradient) in corners.iter().zip(&gradients) {
                    let at = offsets[vertex] + neighbours[vertex].partition_point(|each| each < other);
                    let shape = volume * gradient.dot(other_gradient);
                    links[at * fields..].iter_mut().zip(&coefficients).for_each(|(link, each)| *link += each * shape);
                }
            }
        }
        let at = |from: u32, to: u32| {
            fields * (offsets[from as usize] + neighbours[from as usize].partition_point(|&each| each < to))
        };
        for field in 0..fields {
            let strength = |&[a, b]: &[u32; 2]| JOINT * (links[at(a, a) + field] + links[at(b, b) + field]);
            let strengths: Vec<f64> = self.cells.twins.iter().map(strength).collect();
            for (&[a, b], strength) in self.cells.twins.iter().zip(strengths) {
                [at(a, a), at(b, b)].into_iter().for_each(|own| links[own + field] += strength);
                [at(a, b), at(b, a)].into_iter().for_each(|link| links[link + field] -= strength);
            }
        }
        links
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::{Gas, Temperature, VolumeNode};

    /// A skewed octahedron of volume 8 around vertex 0, in eight tetrahedra.
    const POINTS: [[f64; 3]; 7] = [
        [0.2, 0.1, -0.3],
        [1.0, 0.0, 0.0],
        [-1.0, 0.0, 0.0],
        [0.0, 2.0, 0.0],
        [0.0, -2.0, 0.0],
        [0.0, 0.0, 3.0],
        [0.0, 0.0, -3.0],
    ];

    fn with_elements(test: impl FnOnce(Elements)) {
        let tetrahedra: Vec<_> = (0..8).map(|bits| [0, 1 + (bits & 1), 3 + (bits >> 1 & 1), 5 + (bits >> 2)]).collect();
        let gas = Gas { extinction: 1.0, albedo: 0.0, temperature: Temperature::Equilibrium, source: 0.0 };
        let node = |vertex| VolumeNode { vertex, row: vertex, volume: 1.0, mean: gas, local: gas };
        let problem = Problem { vertices: 7, volume: (0..7).map(node).collect(), ..Problem::default() };
        test(Cells::new(&POINTS, &tetrahedra, &tetrahedra).elements(&problem));
    }

    #[test]
    fn a_linear_field_is_in_balance_inside_and_has_its_exact_energy() {
        with_elements(|elements| {
            let matrix = elements.matrix(2, |_, found| found.copy_from_slice(&[0.5, 3.0]), &[0.0; 28]);
            for (field, diffusivity) in [0.5, 3.0].into_iter().enumerate() {
                let mut values = [0.0; 14];
                POINTS.iter().zip(values.chunks_mut(2)).for_each(|([x, y, z], at)| at[field] = 4.0 + x - 2.0 * y + z);
                let mut powers = [0.0; 14];
                matrix.triplet_iter().for_each(|(row, column, entry)| powers[row] += entry * values[column]);
                let energy: f64 = powers.iter().zip(values).map(|(power, value)| power * value).sum();
                assert!(powers[field].abs() < 1e-8);
                assert!((energy - diffusivity * 6.0 * 8.0).abs() < 1e-6, "{energy}");
            }
        });
    }

    #[test]
    fn only_vertices_that_share_no_cell_share_a_colour() {
        with_elements(|elements| assert_eq!(elements.colours(), [0, 1, 1, 2, 2, 3, 3]));
    }
}
