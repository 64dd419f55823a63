//! A textbook H-matrix: clusters by bisection, a partition into blocks, and partially pivoted cross approximation.

use crate::Vector;

/// The most points in a leaf.
const LEAF: usize = 20;

/// Some points inside a ball.
pub(super) struct Cluster {
    /// Those of the first half, then those of the second.
    pub(super) points: Vec<usize>,
    centre: Vector,
    radius: f64,
    halves: Option<Box<[Cluster; 2]>>,
}

impl Cluster {
    /// Halves the points along their widest axis, down to the leaves.
    pub(super) fn new(mut points: Vec<usize>, place: &dyn Fn(usize) -> Vector) -> Self {
        let centre = points.iter().map(|&point| place(point)).sum::<Vector>() / points.len().max(1) as f64;
        let offsets = || points.iter().map(|&point| place(point) - centre);
        let radius = offsets().map(|offset| offset.norm()).fold(0.0, f64::max);
        if points.len() <= LEAF {
            return Self { points, centre, radius, halves: None };
        }
        let axis = offsets().map(|offset| offset.component_mul(&offset)).sum::<Vector>().imax();
        points.sort_by(|&a, &b| place(a)[axis].total_cmp(&place(b)[axis]));
        let halves = [points.split_off(points.len() / 2), points].map(|half| Self::new(half, place));
        let points = halves.iter().flat_map(|half| half.points.iter().copied()).collect();
        Self { points, centre, radius, halves: Some(Box::new(halves)) }
    }
}

/// Takes the rows and the columns of a block, and whether it is admissible.
type Visit<'a> = dyn FnMut(&[usize], &[usize], bool) + 'a;

/// Visits each block.
pub(super) fn partition(rows: &Cluster, columns: &Cluster, eta: f64, visit: &mut Visit) {
    let gap = (rows.centre - columns.centre).norm() - rows.radius - columns.radius;
    if rows.radius.max(columns.radius) < eta * gap {
        return visit(&rows.points, &columns.points, true);
    }
    match (&rows.halves, &columns.halves) {
        (Some(halves), other) if other.is_none() || rows.radius > columns.radius => {
            halves.iter().for_each(|half| partition(half, columns, eta, visit));
        }
        (_, Some(halves)) => halves.iter().for_each(|half| partition(rows, half, eta, visit)),
        _ => visit(&rows.points, &columns.points, false),
    }
}

/// A column and a row, whose product is one term of a block.
type Cross = (Vec<f64>, Vec<f64>);

enum Numbers {
    /// Row by row.
    Dense(Vec<f64>),
    LowRank(Vec<Cross>),
}

pub(super) struct Block {
    rows: Vec<usize>,
    columns: Vec<usize>,
    numbers: Numbers,
}

impl Block {
    /// Compresses the block if there is a `tolerance` and that saves room.
    pub(super) fn new(
        rows: &[usize],
        columns: &[usize],
        tolerance: Option<f64>,
        entry: &dyn Fn(usize, usize) -> f64,
    ) -> Self {
        let local = |i: usize, j: usize| entry(rows[i], columns[j]);
        let numbers = match tolerance.and_then(|tolerance| crosses(rows.len(), columns.len(), tolerance, &local)) {
            Some(crosses) => Numbers::LowRank(crosses),
            None => Numbers::Dense(rows.iter().flat_map(|&i| columns.iter().map(move |&j| entry(i, j))).collect()),
        };
        Self { rows: rows.to_vec(), columns: columns.to_vec(), numbers }
    }

    /// The size of its numbers.
    pub(super) fn bytes(&self) -> usize {
        size_of::<f64>()
            * match &self.numbers {
                Numbers::Dense(entries) => entries.len(),
                Numbers::LowRank(crosses) => crosses.len() * (self.rows.len() + self.columns.len()),
            }
    }

    /// Adds its product with `x` to `y`.
    pub(super) fn multiply(&self, x: &[f64], y: &mut [f64]) {
        let x: Vec<f64> = self.columns.iter().map(|&column| x[column]).collect();
        match &self.numbers {
            Numbers::Dense(entries) => {
                self.rows.iter().enumerate().for_each(|(i, &row)| y[row] += dot(&entries[i * x.len()..], &x));
            }
            Numbers::LowRank(crosses) => {
                for (u, v) in crosses {
                    let factor = dot(v, &x);
                    self.rows.iter().zip(u).for_each(|(&row, u)| y[row] += factor * u);
                }
            }
        }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Adds crosses until the last is below `tolerance` of their sum, in Frobenius's norm; `None` if they outgrow the
/// block. Nothing checks the entries that were not pivoted on, so a block that is partly zero may be wrong.
fn crosses(rows: usize, columns: usize, tolerance: f64, entry: &dyn Fn(usize, usize) -> f64) -> Option<Vec<Cross>> {
    let (mut crosses, mut unused, mut square) = (Vec::<Cross>::new(), (0..rows).collect::<Vec<_>>(), 0.0);
    while let Some(row) = unused.pop() {
        if (crosses.len() + 1) * (rows + columns) > rows * columns {
            return None;
        }
        let rest = |i: usize, j: usize| entry(i, j) - crosses.iter().map(|(u, v)| u[i] * v[j]).sum::<f64>();
        let v: Vec<f64> = (0..columns).map(|j| rest(row, j)).collect();
        let column = (0..columns).max_by(|&a, &b| v[a].abs().total_cmp(&v[b].abs()))?;
        if v[column] == 0.0 {
            continue;
        }
        let u: Vec<f64> = (0..rows).map(|i| rest(i, column) / v[column]).collect();
        let last = dot(&u, &u) * dot(&v, &v);
        square += last + 2.0 * crosses.iter().map(|(a, b)| dot(a, &u) * dot(b, &v)).sum::<f64>();
        // The next pivot is the largest of this column.
        unused.sort_by(|&a, &b| u[a].abs().total_cmp(&u[b].abs()));
        crosses.push((u, v));
        if last <= tolerance * tolerance * square {
            break;
        }
    }
    Some(crosses)
}
