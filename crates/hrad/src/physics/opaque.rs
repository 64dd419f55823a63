//! The heating at probes in opaque cells.
//!
//! There J - B is smaller than the error of interpolating B, so the integral formula cannot give it. The vertices have it
//! from the balance of diffusion, and it is smooth between them, except within a few mean free paths of a surface.

use std::cell::LazyCell;

use hrad_mesh::{Location, Mesh};
use hrad_solver::{GreyBand, Mixed, Problem, Solution, Temperature};
use hrad_spectrum::planck;

use super::Case;

/// The optical depths, of a cell or from a surface, between which a probe passes to its vertices' heating. They are
/// those between which the vertices pass to diffusion.
const OPAQUE: [f64; 2] = [2.0, 6.0];

/// Takes the heating of each probe from the corners of its cell, as far as that is opaque.
pub(super) fn interpolate_heating(mesh: &Mesh, case: &Case, solution: &mut Solution) {
    let (problem, on_surface) = (&case.problem, LazyCell::new(|| surfaces(&case.problem)));
    let probes = solution.flows.as_ref().map_or(&problem.probes, |flows| &flows.probes);
    for ((probe, located), (found, _)) in probes.iter().zip(case.probes()).zip(&mut solution.probes) {
        let Temperature::Given(temperature) = probe.gas.temperature else { continue };
        // The error is in what is emitted, so in a spectrum it goes by Planck's mean.
        let kappa = (problem.bands.as_ref()).map_or(1.0, |bands| {
            bands.at(temperature).weighted() / planck::intensity(temperature).max(f64::MIN_POSITIVE)
        });
        let (at_vertex, is_inner) = (|at: usize| solution.vertices[at].heating, |at: usize| !on_surface[at]);
        found.heating +=
            correction((mesh, &located.location), kappa * probe.gas.extinction, is_inner, at_vertex, found.heating);
    }
}

/// The same for each thermal band by itself.
pub(super) fn interpolate_in_bands(mesh: &Mesh, (case, bands): (&Case, &[GreyBand]), found: &mut Mixed) {
    let on_surface = LazyCell::new(|| surfaces(&case.problem));
    // In radiative equilibrium the bands' heatings add up to nothing, however opaque they are.
    let is_radiative =
        |index: usize| !case.has_heat && case.problem.probes[index].gas.temperature == Temperature::Equilibrium;
    let mut changes = vec![0.0; case.probes().len()];
    for (band, [vertices, probes]) in bands.iter().zip(&found.heatings).filter(|(band, _)| band.sunlight.is_none()) {
        for (index, located) in case.probes().iter().enumerate().filter(|&(index, _)| !is_radiative(index)) {
            let (extinction, is_inner) = (band.problem.probes[index].gas.extinction, |at: usize| !on_surface[at]);
            changes[index] +=
                correction((mesh, &located.location), extinction, is_inner, |at| vertices[at], probes[index]);
        }
    }
    found.whole.probes.iter_mut().zip(changes).for_each(|((point, _), change)| point.heating += change);
}

/// What is to be added to the heating that was `found` at a place with this extinction.
fn correction(
    (mesh, place): (&Mesh, &Location),
    extinction: f64,
    is_inner: impl Fn(usize) -> bool,
    at_vertex: impl Fn(usize) -> f64,
    found: f64,
) -> f64 {
    let depth = extinction * least_height(mesh, place.tetrahedron);
    if depth <= OPAQUE[0] {
        return 0.0;
    }
    let corners = mesh.tetrahedra[place.tetrahedron].map(|vertex| vertex as usize);
    let inner = || corners.into_iter().zip(place.weights).filter(|&(vertex, _)| is_inner(vertex));
    // This is also how far the probe is from the surface, in cells.
    let total: f64 = inner().map(|(_, weight)| weight).sum();
    let along = ((total * depth - OPAQUE[0]) / (OPAQUE[1] - OPAQUE[0])).min(1.0);
    if along <= 0.0 {
        return 0.0;
    }
    let heating: f64 = inner().map(|(vertex, weight)| weight / total * at_vertex(vertex)).sum();
    along * along * (3.0 - 2.0 * along) * (heating - found)
}

/// Whether each vertex is between regions, or on a wall that is not a plane of symmetry.
fn surfaces(problem: &Problem) -> Vec<bool> {
    let mut on_surface = vec![false; problem.vertices];
    let walls = problem.walls.iter().filter(|node| node.surface.mirror < 1.0).map(|node| node.vertex);
    let shared = problem.volume.windows(2).filter(|pair| pair[0].vertex == pair[1].vertex).map(|pair| pair[0].vertex);
    walls.chain(shared).for_each(|vertex| on_surface[vertex as usize] = true);
    on_surface
}

pub(super) fn least_height(mesh: &Mesh, cell: usize) -> f64 {
    3.0 * mesh.tetrahedron_volume(cell) / (0..4).map(|first| side_area(mesh, cell, first)).fold(0.0, f64::max)
}

/// The area of the face of three of a cell's corners, from the `first` on.
pub(super) fn side_area(mesh: &Mesh, cell: usize, first: usize) -> f64 {
    let corner = |step: usize| mesh.vertices[mesh.tetrahedra[cell][(first + step) % 4] as usize];
    let [a, b] = [1, 2].map(|step| [0, 1, 2].map(|k| corner(step)[k] - corner(0)[k]));
    0.5 * (0..3).map(|k| (a[k] * b[(k + 1) % 3] - b[k] * a[(k + 1) % 3]).powi(2)).sum::<f64>().sqrt()
}
