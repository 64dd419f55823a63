//! What a beam brings to a probe by way of the medium and the walls.

use std::f64::consts::PI;

use super::iterate;
use super::system::System;
use crate::beam::Direct;
use crate::cells::Cells;
use crate::channel::{Kind, Radiation};
use crate::feedback::Part;
use crate::memory::Memory;
use crate::operators::Transposed;
use crate::problem::Problem;

/// The derivatives of a probe's diffuse light by the [`Direct`] radiation of any beam.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Response {
    /// For each band, by its `driving` and its `walls`. The rest is empty.
    pub bands: Vec<Direct>,
    /// Whether the iteration met the problem's target.
    pub converged: bool,
}

/// For each of the first `probes` of [`Rows::Probes(0)`](crate::Rows::Probes), the response of its irradiation if it is on
/// a wall, and else of its J. Each takes one adjoint solve.
///
/// A grey problem is linear, so that is exact for any beam. In a spectral one, temperatures in equilibrium are held fixed.
///
/// # Errors
/// The first error of the operators.
pub fn responses<O: Transposed>(
    cells: &Cells,
    problem: &Problem,
    probes: usize,
    operators: &mut O,
) -> Result<Vec<Response>, O::Error> {
    let memory = Memory::default();
    let mut feedback = memory.feedback(problem, cells, crate::Extras::default());
    feedback.free.clear();
    let response = |index: usize| {
        let rows = if problem.probes[index].surface.is_some() { [0.0, PI] } else { [1.0, 0.0] };
        let seed = Radiation { probes: [&vec![0.0; 2 * index][..], &rows].concat(), ..Radiation::default() };
        let mut system = System::new(&feedback, Vec::new(), (Kind::Plain, seed));
        let converged = iterate(&mut system, (&feedback, cells), &memory, operators)?.converged;
        let bands = system.channels.iter().map(|channel| {
            let (mut nodes, mut walls) = (vec![0.0; problem.volume.len()], vec![0.0; problem.walls.len()]);
            for link in &feedback.returning {
                (if link.part == Part::Volume { &mut nodes } else { &mut walls })[link.node as usize] +=
                    System::importance(channel, link);
            }
            Direct { driving: nodes, walls, ..Direct::default() }
        });
        Ok(Response { bands: bands.collect(), converged })
    };
    (0..probes).map(response).collect()
}
