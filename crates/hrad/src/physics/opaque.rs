//! The heating at probes in opaque cells.
//!
//! There J - B is smaller than the error of interpolating B, so the integral formula cannot give it. The vertices have it
//! from the balance of diffusion, and it is smooth between them, except within a few mean free paths of a surface.

use hrad_mesh::Mesh;
use hrad_solver::{Problem, Solution, Temperature};
use hrad_spectrum::planck;

use super::Case;

/// The optical depths, of a cell or from a surface, between which a probe passes to its vertices' heating. They are
/// those between which the vertices pass to diffusion.
const OPAQUE: [f64; 2] = [2.0, 6.0];

/// Takes the heating of each probe from the corners of its cell, as far as that is opaque.
pub(super) fn interpolate_heating(mesh: &Mesh, case: &Case, solution: &mut Solution) {
    let (problem, mut on_surface) = (&case.problem, None);
    let probes = solution.flows.as_ref().map_or(&problem.probes, |flows| &flows.probes);
    for ((probe, located), (found, _)) in probes.iter().zip(case.probes()).zip(&mut solution.probes) {
        let Temperature::Given(temperature) = probe.gas.temperature else { continue };
        // The error is in what is emitted, so in a spectrum it goes by Planck's mean.
        let kappa = (problem.bands.as_ref()).map_or(1.0, |bands| {
            bands.at(temperature).weighted() / planck::intensity(temperature).max(f64::MIN_POSITIVE)
        });
        let depth = kappa * probe.gas.extinction * least_height(mesh, located.location.tetrahedron);
        if depth <= OPAQUE[0] {
            continue;
        }
        let on_surface = on_surface.get_or_insert_with(|| surfaces(problem));
        let corners = mesh.tetrahedra[located.location.tetrahedron].map(|vertex| vertex as usize);
        let inner = || corners.into_iter().zip(located.location.weights).filter(|&(vertex, _)| !on_surface[vertex]);
        // This is also how far the probe is from the surface, in cells.
        let total: f64 = inner().map(|(_, weight)| weight).sum();
        let along = ((total * depth - OPAQUE[0]) / (OPAQUE[1] - OPAQUE[0])).min(1.0);
        if along > 0.0 {
            let heating: f64 = inner().map(|(vertex, weight)| weight / total * solution.vertices[vertex].heating).sum();
            found.heating += along * along * (3.0 - 2.0 * along) * (heating - found.heating);
        }
    }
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
