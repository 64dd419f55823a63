//! The parts of the walls that outshine the rest: by what they are given, and by what they turn out to send.

use std::f64::consts::PI;

use hrad_solver::{Exchange, Temperature, WallNode};
use hrad_spectrum::planck;
use hrad_transport::Layout;

use super::{Case, Outcome};

/// Those that are known before the solve.
pub(crate) fn given(layout: &Layout, case: &Case) -> Vec<u32> {
    let intensity = |WallNode { surface, .. }: &WallNode| match surface.temperature {
        Temperature::Given(temperature) => surface.intensity + surface.emission * planck::intensity(temperature),
        Temperature::Equilibrium => surface.intensity,
    };
    layout.spots(&case.problem.walls.iter().map(intensity).collect::<Vec<_>>())
}

/// Those of a solution, in which walls also reflect and emit what they receive.
///
/// Outdoors there are none in sunlight: the sky and the lit slopes are wide, and a sun that moves must assemble nothing.
pub(crate) fn found(layout: &Layout, case: &Case, outcome: &Outcome) -> Vec<u32> {
    let is_sunny = case.sun.as_ref().is_some_and(|sun| !sun.beams.is_empty() && sun.is_outdoors(layout));
    let Some(exchanges) = outcome.solution.walls.as_ref().filter(|_| outcome.solution.converged && !is_sunny) else {
        return Vec::new();
    };
    let intensity = |(index, (node, exchange)): (usize, (&WallNode, &Exchange))| {
        let entering = case.sun.as_ref().map_or(0.0, |sun| sun.entering(index));
        (exchange.emitted - entering + node.surface.diffuse * exchange.irradiation) / PI
    };
    layout.spots(&case.problem.walls.iter().zip(exchanges).enumerate().map(intensity).collect::<Vec<_>>())
}
