//! The most that J can be.

use std::f64::consts::PI;

use hrad_mesh::Mesh;
use hrad_solver::{Angular, Gas, Problem, Surface, Temperature};
use hrad_spectrum::planck;

use crate::space::Vector;

/// The intensity of the brightest source, which no J exceeds; infinite if the problem has no such bound.
///
/// A source counts with the intensity that it would have in an enclosure of its own kind: what it emits over what it
/// absorbs. One that absorbs nothing has none, unless no ray can pass it twice.
pub fn brightest(mesh: &Mesh, problem: &Problem) -> f64 {
    let gases = || problem.volume.iter().flat_map(|node| [&node.mean, &node.local]);
    let surfaces = || problem.walls.iter().map(|node| &node.surface);
    let walls = surfaces().map(of_wall).fold(0.0, f64::max);
    let enclosed = gases().map(|gas| thermal(gas.temperature) + of_source(gas)).fold(walls, f64::max);

    let free = |temperature| temperature == Temperature::Equilibrium;
    let returns = gases().any(|gas| gas.extinction > 0.0 && (gas.albedo > 0.0 || free(gas.temperature)))
        || surfaces().any(|surface| surface.mirror + surface.diffuse > 0.0 || free(surface.temperature));
    if returns {
        return enclosed;
    }
    let (low, high) = mesh.bounds();
    let chord = (Vector::from(high) - Vector::from(low)).norm();
    let along_chord = gases().map(|gas| gas.source * chord / (4.0 * PI)).fold(0.0, f64::max);
    enclosed.min(gases().map(|gas| thermal(gas.temperature)).fold(walls, f64::max) + along_chord)
}

fn thermal(temperature: Temperature) -> f64 {
    if let Temperature::Given(kelvin) = temperature { planck::intensity(kelvin) } else { 0.0 }
}

fn of_source(gas: &Gas) -> f64 {
    let absorption =
        if gas.temperature == Temperature::Equilibrium { 0.0 } else { gas.extinction * (1.0 - gas.albedo) };
    if gas.source > 0.0 { gas.source / (4.0 * PI * absorption) } else { 0.0 }
}

fn of_wall(surface: &Surface) -> f64 {
    let emitted = surface.intensity + surface.emission * thermal(surface.temperature);
    match surface.temperature {
        // By the cosine law a wall sends along its normal 1.5 times the mean of what it receives.
        Temperature::Equilibrium if emitted > 0.0 || surface.angular == Angular::Cosine => f64::INFINITY,
        _ if emitted > 0.0 => emitted / surface.absorptance(),
        _ => 0.0,
    }
}
