//! What a preconditioned iteration holds, for those who must know beforehand.

use super::groups::MOST_BETWEEN;
use super::model::Model;
use crate::feedback::{Feedback, Part};
use crate::iteration::depth;
use crate::problem::{Method, Problem};

/// Bytes for each vertex: its neighbours, about 15 of them, with their list's header and the vertex's width.
const STENCIL: usize = 130;
/// The same for each field that diffuses: 16 for each neighbour, and as much again on the coarser levels.
const FIELD: usize = 500;
/// The same for each group of a spectrum, which is also linked to the others and keeps its coefficients.
const GROUP: usize = 800;
/// The steps that a solve is expected to take at most. Each leaves a secant, which is two states.
const STEPS: usize = 30;

/// An estimate of the bytes that [`solve_on`](crate::solve_on) takes for a problem beyond what [`solve`](crate::solve)
/// does. It is 0 if no preconditioner is expected: the medium is thin, and no wall sends back what it receives.
pub fn preconditioner_bytes(problem: &Problem) -> u64 {
    let (Feedback { returning, free, .. }, levels) = (Feedback::new(problem, None), problem.levels());
    let [.., clear] = Model::extent(problem);
    let thick = levels.last().is_some_and(|&level| level > clear);
    let slow = returning.iter().chain(&free).any(|link| thick || link.part != Part::Volume);
    if !slow || problem.settings.method == Method::Monotone {
        return 0;
    }
    // Walls in equilibrium bring a second channel of each band into the loop.
    let kinds = 1 + usize::from(free.iter().any(|link| link.part != Part::Volume));
    let values = kinds * levels.len() * returning.len() + free.len();
    let fields = if returning.is_empty() { 0 } else { levels.len() };
    let groups = if free.is_empty() { 0 } else { levels.len().min(MOST_BETWEEN + 2) };
    let history = 2 * size_of::<f64>() * values * depth(values).min(STEPS);
    (problem.vertices * (STENCIL + FIELD * fields + GROUP * groups) + history) as u64
}
