//! Temperature, heating, flux and the energy balance, from the radiation.
//!
//! `plain` is the radiation summed over frequencies, and `weighted` the same with the factor κ(ν).

use std::f64::consts::PI;

use hrad_spectrum::planck;
use rayon::prelude::*;

use crate::beam::Total;
use crate::problem::{Gas, Problem, Surface, Temperature, VolumeNode};
use crate::solution::{Balance, Exchange, Point};

/// The temperature of some gas, and the powers per unit volume that it absorbs and emits thermally.
fn thermal_state(problem: &Problem, gas: &Gas, weighted: f64) -> (f64, f64, f64) {
    let (temperature, emitted) = match (gas.temperature, &problem.bands) {
        (Temperature::Given(given), None) => (given, planck::intensity(given)),
        (Temperature::Given(given), Some(bands)) => (given, bands.at(given).weighted()),
        (Temperature::Equilibrium, None) => (planck::temperature(weighted), weighted),
        (Temperature::Equilibrium, Some(bands)) => (bands.in_balance(weighted).temperature(), weighted),
    };
    let coefficient = if problem.absorbs() { 4.0 * PI * gas.absorption() } else { 0.0 };
    (temperature, coefficient * weighted, coefficient * emitted)
}

/// In the dark, the operators' errors can leave a trace below zero. What a diverged solve leaves is kept in sight.
pub(crate) fn not_negative(value: f64) -> f64 {
    if value.is_finite() { value.max(0.0) } else { value }
}

fn point(problem: &Problem, gas: &Gas, intensity: f64, weighted: f64) -> Point {
    let (temperature, absorbed, emitted) = thermal_state(problem, gas, not_negative(weighted));
    Point { intensity: not_negative(intensity), temperature, heating: absorbed - emitted - gas.source }
}

fn exchange(surface: &Surface, received: f64) -> Exchange {
    let received = not_negative(received);
    let (irradiation, absorbed) = (PI * received, PI * received * surface.absorptance());
    let thermal = match surface.temperature {
        Temperature::Given(given) => surface.projection() * surface.emission * planck::intensity(given),
        Temperature::Equilibrium => absorbed,
    };
    Exchange { irradiation, absorbed, emitted: thermal + surface.projection() * surface.intensity }
}

pub(crate) fn vertices(problem: &Problem, plain: &Total, weighted: &Total) -> Vec<Point> {
    let kappa = problem.bands.as_ref().map_or(1.0, hrad_spectrum::Bands::largest_kappa);
    let at_nodes: Vec<_> = (problem.volume.par_iter())
        .map(|node| {
            let vertex = node.vertex as usize;
            let at = |gas: &Gas| point(problem, gas, plain.vertices[vertex], weighted.vertices[vertex]);
            let mut found = at(&node.local);
            if node.mean.temperature != node.local.temperature {
                // An opaque cell is bathed in the temperature that it emits with, and only the rest of J heats it.
                let depth = (kappa * node.mean.extinction).powi(3) * node.volume;
                let bathed = at(&Gas { temperature: node.mean.temperature, ..node.local });
                found.heating = bathed.heating + (found.heating - bathed.heating) / (1.0 + depth);
            }
            found
        })
        .collect();
    let (mut points, mut volumes) = (vec![Point::default(); problem.vertices], vec![0.0; problem.vertices]);
    for (node, found) in problem.volume.iter().zip(at_nodes) {
        let (mean, volume) = (&mut points[node.vertex as usize], &mut volumes[node.vertex as usize]);
        *volume += node.volume;
        // A running mean leaves a lone node's values exactly as they are.
        let share = node.volume / *volume;
        mean.intensity = found.intensity;
        mean.temperature += share * (found.temperature - mean.temperature);
        mean.heating += share * (found.heating - mean.heating);
    }
    points
}

pub(crate) fn undershoot(plain: &Total) -> Option<(usize, f64)> {
    let at_vertices = plain.vertices.iter().copied().enumerate();
    at_vertices.filter(|&(_, value)| value < 0.0).min_by(|a, b| a.1.total_cmp(&b.1))
}

pub(crate) fn nodes(problem: &Problem, plain: &Total, weighted: &Total) -> Vec<Point> {
    let at_node = |(index, node): (usize, &VolumeNode)| {
        let weighted = weighted.nodes[index];
        let mut found = point(problem, &node.mean, plain.nodes[index], weighted);
        // The balance counts a trace below zero as it is, and these must add up to it.
        if weighted < 0.0 {
            let (_, absorbed, emitted) = thermal_state(problem, &node.mean, weighted);
            found.heating = absorbed - emitted - node.mean.source;
        }
        found
    };
    problem.volume.par_iter().enumerate().map(at_node).collect()
}

pub(crate) fn walls(problem: &Problem, received: &[f64]) -> Vec<Exchange> {
    problem.walls.iter().zip(received).map(|(node, &received)| exchange(&node.surface, received)).collect()
}

pub(crate) fn wall_temperatures(problem: &Problem, received: &[f64]) -> Vec<f64> {
    let temperature = |surface: &Surface, node: usize| match surface.temperature {
        Temperature::Given(given) => given,
        Temperature::Equilibrium => planck::temperature(surface.warming() * not_negative(received[node])),
    };
    problem.walls.iter().enumerate().map(|(node, wall)| temperature(&wall.surface, node)).collect()
}

pub(crate) fn probes(problem: &Problem, plain: &Total, weighted: &Total) -> Vec<(Point, Option<Exchange>)> {
    let rows = plain.probes.chunks(2).zip(weighted.probes.chunks(2));
    (problem.probes.iter().zip(rows))
        .map(|(probe, (plain, weighted))| {
            let on_wall = probe.surface.map(|surface| exchange(&surface, plain[1]));
            (point(problem, &probe.gas, plain[0], weighted[0]), on_wall)
        })
        .collect()
}

pub(crate) fn balance(problem: &Problem, weighted: &Total, walls: &[Exchange]) -> Balance {
    let mut balance = Balance::default();
    for (node, &weighted) in problem.volume.iter().zip(&weighted.nodes) {
        let (_, absorbed, emitted) = thermal_state(problem, &node.mean, weighted);
        balance.absorbed_by_medium += node.volume * absorbed;
        balance.emitted_by_medium += node.volume * emitted;
        balance.emitted_by_sources += node.volume * node.mean.source;
    }
    with_walls(balance, problem, walls)
}

/// A balance of the medium, with the walls' terms added.
pub(crate) fn with_walls(mut balance: Balance, problem: &Problem, walls: &[Exchange]) -> Balance {
    for (node, exchange) in problem.walls.iter().zip(walls) {
        balance.emitted_by_walls += node.area * exchange.emitted;
        let sink = if node.surface.open { &mut balance.escaped } else { &mut balance.absorbed_by_walls };
        *sink += node.area * exchange.absorbed;
    }
    balance
}
