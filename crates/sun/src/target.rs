//! Points at which the beam is wanted.

use hrad_mesh::Mesh;

use crate::walk::{Place, carry};
use crate::{Scene, Vector};

/// How far from its wall a target is, as a share of its cell: far more than any ray's own inset.
const LIFT: f64 = 1e-5;

/// A point, and on a wall the normal there.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    pub(crate) place: Place,
    pub(crate) normal: Vector,
}

/// The cells around each vertex.
pub(crate) struct Stars {
    starts: Vec<usize>,
    cells: Vec<u32>,
}

impl Stars {
    pub fn new(mesh: &Mesh) -> Self {
        let mut starts = vec![0; mesh.vertices.len() + 1];
        mesh.tetrahedra.as_flattened().iter().for_each(|&vertex| starts[vertex as usize] += 1);
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut cells = vec![0; 4 * mesh.tetrahedra.len()];
        for (slot, &vertex) in mesh.tetrahedra.as_flattened().iter().enumerate() {
            starts[vertex as usize] -= 1;
            cells[starts[vertex as usize]] = (slot / 4) as u32;
        }
        Self { starts, cells }
    }

    pub fn of(&self, vertex: u32) -> &[u32] {
        &self.cells[self.starts[vertex as usize]..self.starts[vertex as usize + 1]]
    }
}

impl Scene<'_> {
    /// The point of a cell with these weights. On a wall it is the limit along the unit `normal`, which is 0 elsewhere.
    pub fn target(&self, cell: usize, weights: [f64; 4], normal: [f64; 3]) -> Target {
        let (mesh, normal, own) = (self.mesh, Vector::from(normal), &self.mesh.tetrahedra[cell]);
        let support = || (0..4).filter(|&corner| weights[corner] > 0.0).map(|corner| own[corner]);
        let around = support().take(usize::from(normal != Vector::zeros())).flat_map(|vertex| self.stars.of(vertex));
        let lifted = around.filter_map(|&cell| {
            let corners = &mesh.tetrahedra[cell as usize];
            support().all(|vertex| corners.contains(&vertex)).then_some(())?;
            let (weights, rates) = (carry(own, &weights, corners), rates(mesh, corners, normal));
            let margin = (0..4).filter(|&k| weights[k] == 0.0).map(|k| rates[k]).fold(1.0, f64::min);
            let weights: [f64; 4] = std::array::from_fn(|k| (weights[k] + LIFT * rates[k]).max(0.0));
            let weights = weights.map(|weight| weight / weights.iter().sum::<f64>());
            Some((margin, Place { cell: cell as usize, weights }))
        });
        let place = lifted.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(Place { cell, weights }, |(_, place)| place);
        Target { place: place.inset(), normal }
    }

    /// The same at a vertex.
    pub fn at_vertex(&self, vertex: u32, normal: [f64; 3]) -> Target {
        let cell = self.stars.of(vertex)[0] as usize;
        self.target(cell, carry(&[vertex], &[1.0], &self.mesh.tetrahedra[cell]), normal)
    }
}

/// How the weights of a cell's corners change along a direction, with the fastest change at 1.
fn rates(mesh: &Mesh, corners: &[u32; 4], direction: Vector) -> [f64; 4] {
    let [base, others @ ..] = corners.map(|vertex| Vector::from(mesh.vertices[vertex as usize]));
    let [a, b, c] = others.map(|other| other - base);
    let [a, b, c] = [b.cross(&c), c.cross(&a), a.cross(&b)].map(|gradient| gradient.dot(&direction));
    let rates = [-(a + b + c), a, b, c];
    rates.map(|rate| rate / rates.iter().fold(0.0, |most: f64, rate| most.max(rate.abs())))
}
