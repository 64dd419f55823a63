//! The paper's method as it is written: P1 collocation with quadrature for every entry, in two H-matrices.

mod blocks;
mod entries;
mod rules;

use std::time::Instant;

use hrad_mesh::Mesh;
use hrad_transport::Nodes;

use crate::Vector;
use blocks::{Block, Cluster, partition};
use entries::Entries;

/// The rows are sampled in this many runs along the cluster tree.
const RUNS: usize = 256;

/// How a wall's intensity depends on the direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Law {
    /// Not at all.
    Isotropic,
    /// As the cosine to the normal.
    Cosine,
}

/// How the plain matrices are assembled.
#[derive(Clone, Copy, Debug)]
pub struct PlainSettings {
    /// The walls' law of emission.
    pub law: Law,
    /// A block is compressed if its clusters' radii are below η times the gap between their balls.
    pub eta: f64,
    /// The paper's ε: the cross approximation's error in Frobenius's norm. `None` keeps every entry.
    pub tolerance: Option<f64>,
    /// Only one run of rows in this many is assembled; 1 for the whole matrices.
    pub every: usize,
}

impl Default for PlainSettings {
    /// Those of the authors' script.
    fn default() -> Self {
        Self { law: Law::Cosine, eta: 100.0, tolerance: Some(1e-2), every: 1 }
    }
}

/// What a whole matrix takes on one thread; scaled up, if only a sample of its rows was assembled.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// The time of its assembly.
    pub seconds: f64,
    /// The size of its numbers.
    pub bytes: f64,
}

struct Matrix {
    blocks: Vec<Block>,
    cost: Cost,
}

impl Matrix {
    /// Assembles the blocks that have a row in the sample, whole, so that sampling leaves the partition as it is.
    fn new(
        trees: [&Cluster; 2],
        sampled: &[bool],
        settings: PlainSettings,
        entry: &dyn Fn(usize, usize) -> f64,
    ) -> Self {
        let share = |rows: &[usize]| rows.iter().filter(|&&row| sampled[row]).count() as f64 / rows.len() as f64;
        let (mut blocks, mut cost, overall) = (Vec::new(), Cost::default(), share(&trees[0].points));
        partition(trees[0], trees[1], settings.eta, &mut |rows, columns, admissible| {
            // A block's cost is spread evenly over its rows, and each sampled row stands for those that are not.
            let weight = share(rows) / overall;
            if weight > 0.0 {
                let start = Instant::now();
                let block = Block::new(rows, columns, settings.tolerance.filter(|_| admissible), entry);
                cost.seconds += weight * start.elapsed().as_secs_f64();
                cost.bytes += weight * block.bytes() as f64;
                blocks.push(block);
            }
        });
        Self { blocks, cost }
    }
}

/// The volume matrix and the wall matrix of a domain, with no shadows and no mirrors.
pub struct Plain {
    volume: Matrix,
    wall: Matrix,
    sampled: Vec<bool>,
}

impl Plain {
    /// Assembles on one thread. The wall matrix has columns only for the `emitting` walls.
    pub fn assemble(
        mesh: &Mesh,
        nodes: &Nodes,
        extinction: &impl Fn([f64; 3]) -> f64,
        emitting: &[usize],
        settings: PlainSettings,
    ) -> Self {
        let entries = Entries::new(mesh, nodes, extinction, settings.law);
        let place = |vertex: u32| Vector::from(mesh.vertices[vertex as usize]);
        let lit = (0..nodes.wall.len()).filter(|&node| emitting.contains(&(nodes.wall[node].wall as usize)));
        let rows = Cluster::new((0..mesh.vertices.len()).collect(), &|vertex| entries.targets[vertex]);
        let volume = Cluster::new((0..nodes.volume.len()).collect(), &|node| place(nodes.volume[node].vertex));
        let wall = Cluster::new(lit.collect(), &|node| place(nodes.wall[node].vertex));

        // Not every n-th run, which would lie in the same corner of each subtree.
        let runs: Vec<usize> = (0..RUNS).map(|run| run * 157 % RUNS).take(RUNS.div_ceil(settings.every)).collect();
        let mut sampled = vec![false; rows.points.len()];
        for (rank, &row) in rows.points.iter().enumerate() {
            sampled[row] = runs.contains(&(rank * RUNS / rows.points.len()));
        }
        Self {
            volume: Matrix::new([&rows, &volume], &sampled, settings, &|row, node| entries.volume(row, node)),
            wall: Matrix::new([&rows, &wall], &sampled, settings, &|row, node| entries.wall(row, node)),
            sampled,
        }
    }

    /// The vertices whose rows were assembled.
    pub fn rows(&self) -> Vec<usize> {
        (0..self.sampled.len()).filter(|&row| self.sampled[row]).collect()
    }

    /// The costs of the volume matrix and of the wall matrix.
    pub fn costs(&self) -> [Cost; 2] {
        [self.volume.cost, self.wall.cost]
    }

    /// The mean intensity at each vertex, from the source function at the volume nodes and the intensity at the wall
    /// nodes; NaN in the rows that were not assembled.
    pub fn mean_intensity(&self, source: &[f64], wall: &[f64]) -> Vec<f64> {
        let mut result: Vec<f64> = self.sampled.iter().map(|&sampled| if sampled { 0.0 } else { f64::NAN }).collect();
        self.volume.blocks.iter().for_each(|block| block.multiply(source, &mut result));
        self.wall.blocks.iter().for_each(|block| block.multiply(wall, &mut result));
        result
    }
}
