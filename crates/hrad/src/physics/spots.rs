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
pub(crate) fn found(layout: &Layout, case: &Case, outcome: &Outcome) -> Vec<u32> {
    let Some(exchanges) = outcome.solution.walls.as_ref().filter(|_| outcome.solution.converged) else {
        return Vec::new();
    };
    let intensity = |(node, exchange): (&WallNode, &Exchange)| {
        (exchange.emitted + node.surface.diffuse * exchange.irradiation) / PI
    };
    layout.spots(&case.problem.walls.iter().zip(exchanges).map(intensity).collect::<Vec<_>>())
}
