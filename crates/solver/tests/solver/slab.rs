//! The exact operators of a plane-parallel slab, for sources that are linear in optical depth between nodes.

use std::collections::HashMap;
use std::convert::Infallible;

use hrad_solver::{
    Emission, Gas, Operators, Probe, Problem, Rows, Solution, Surface, Temperature, VolumeNode, WallNode, solve,
};

/// The exponential integral Eₙ(x), for n ≥ 2.
pub fn expint(n: i32, x: f64) -> f64 {
    let order = f64::from(n);
    if x == 0.0 {
        1.0 / (order - 1.0)
    } else if x > 2.0 {
        let tail =
            (1..60).rev().map(f64::from).fold(0.0, |tail, k| k * (order - 1.0 + k) / (x + order + 2.0 * k - tail));
        (-x).exp() / (x + order - tail)
    } else {
        let series = (1..40).map(f64::from).scan(1.0, |term, k| {
            *term *= -x / k;
            Some(*term / k)
        });
        let first = -0.577_215_664_901_532_9 - x.ln() - series.sum::<f64>();
        (1..n).fold(first, |lower, k| ((-x).exp() - x * lower) / f64::from(k))
    }
}

/// A slab between wall node 0 and wall node 1. Its probes are its two ends.
pub struct Slab {
    /// The optical depth of each node at level 1.
    depths: Vec<f64>,
    /// For each level: rows for J at the nodes, then for the two irradiations; columns for the nodes, then for the two
    /// isotropic and the two cosine intensities.
    matrices: HashMap<u64, Vec<Vec<f64>>>,
    /// Each pass: its level, its rows and its number of vectors.
    pub passes: Vec<(f64, Rows, usize)>,
}

impl Slab {
    pub fn new(depths: Vec<f64>) -> Self {
        Self { depths, matrices: HashMap::new(), passes: Vec::new() }
    }

    /// Nodes crowd towards the walls, where the solution is steep.
    pub fn graded(thickness: f64, cells: u32) -> Self {
        let angle = |node: u32| std::f64::consts::PI * f64::from(node) / f64::from(cells);
        Self::new((0..=cells).map(|node| 0.5 * thickness * (1.0 - angle(node).cos())).collect())
    }

    pub fn even(thickness: f64, cells: u32) -> Self {
        Self::new((0..=cells).map(|node| thickness * f64::from(node) / f64::from(cells)).collect())
    }

    /// A problem in which length is optical depth, so that the extinction is 1.
    pub fn problem(&self, gas: impl Fn(f64) -> Gas, walls: [Surface; 2]) -> Problem {
        let (depths, last) = (&self.depths, self.depths.len() - 1);
        let node = |vertex: usize| VolumeNode {
            row: vertex as u32,
            vertex: vertex as u32,
            volume: 0.5 * (depths[(vertex + 1).min(last)] - depths[vertex.saturating_sub(1)]),
            mean: gas(depths[vertex]),
            local: gas(depths[vertex]),
        };
        let ends = [(0, walls[0]), (last, walls[1])];
        Problem {
            vertices: depths.len(),
            volume: (0..=last).map(node).collect(),
            walls: ends.map(|(vertex, surface)| WallNode { vertex: vertex as u32, area: 1.0, surface }).into(),
            probes: ends.map(|(vertex, surface)| Probe { gas: gas(depths[vertex]), surface: Some(surface) }).into(),
            ..Problem::default()
        }
    }

    pub fn solve(&mut self, problem: &Problem) -> Solution {
        self.passes.clear();
        let Ok(mut solutions) = solve(&[problem], self);
        solutions.remove(0)
    }

    /// The row of `factor × ∫ E_order(distance) S dτ` plus the walls' part, at a node, from both sides or from one.
    fn row(&self, level: f64, node: usize, order: i32, factor: f64, sides: &[usize]) -> Vec<f64> {
        let count = self.depths.len();
        let distance = |other: usize| level * (self.depths[other] - self.depths[node]).abs();
        let mut row = vec![0.0; count + 4];
        for &side in sides {
            let path: Vec<_> = if side == 0 { (0..=node).rev().collect() } else { (node..count).collect() };
            for cell in path.windows(2).filter(|_| level > 0.0) {
                let (near, far) = (distance(cell[0]), distance(cell[1]));
                let mean = if far - near < 1e-6 {
                    expint(order + 1, 0.5 * (near + far))
                } else {
                    (expint(order + 2, near) - expint(order + 2, far)) / (far - near)
                };
                row[cell[0]] += factor * (expint(order + 1, near) - mean);
                row[cell[1]] += factor * (mean - expint(order + 1, far));
            }
            let wall = distance(path[path.len() - 1]);
            row[count + side] = factor * expint(order + 1, wall);
            row[count + 2 + side] = factor * expint(order + 2, wall);
        }
        row
    }

    fn matrix(&self, level: f64) -> Vec<Vec<f64>> {
        let last = self.depths.len() - 1;
        let intensities = (0..=last).map(|node| self.row(level, node, 1, 0.5, &[0, 1]));
        intensities.chain([self.row(level, 0, 2, 2.0, &[1]), self.row(level, last, 2, 2.0, &[0])]).collect()
    }
}

impl Operators for Slab {
    type Error = Infallible;

    /// Like the real operators, it works in single precision but for a row's own node.
    fn apply(&mut self, level: f64, rows: Rows, emissions: &[&Emission]) -> Result<Vec<Vec<f64>>, Infallible> {
        self.passes.push((level, rows, emissions.len()));
        if !self.matrices.contains_key(&level.to_bits()) {
            self.matrices.insert(level.to_bits(), self.matrix(level));
        }
        let (matrix, count) = (&self.matrices[&level.to_bits()], self.depths.len());
        let rows: Vec<_> = match rows {
            Rows::Vertices => (0..count).collect(),
            Rows::Walls => vec![count, count + 1],
            Rows::Probes(_) => vec![0, count, count - 1, count + 1],
        };
        let product = |emission: &&Emission| {
            let values = [&emission.volume[..], &emission.isotropic, &emission.cosine].concat();
            let entry = |&row: &usize| {
                let (entries, mut others) = (&matrix[row], 0.0_f64);
                for column in (0..row).chain(row + 1..values.len()) {
                    others += entries[column] * values[column];
                }
                // Clearing the low bits rounds as single precision does, without its narrow range.
                entries[row] * values[row] + f64::from_bits(others.to_bits() & !((1 << 29) - 1))
            };
            rows.iter().map(entry).collect()
        };
        Ok(emissions.iter().map(product).collect())
    }
}

/// A medium in equilibrium that does not scatter.
pub const CLEAR: Gas = Gas { extinction: 1.0, albedo: 0.0, temperature: Temperature::Equilibrium, source: 0.0 };

/// A grey wall.
pub fn wall(temperature: f64, diffuse: f64) -> Surface {
    let temperature = Temperature::Given(temperature);
    Surface { diffuse, temperature, emission: 1.0 - diffuse, open: false, ..Surface::OPEN }
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found} is not within {relative} of {expected}");
}
