//! The temperatures and the powers that follow from a network's solution.

use std::f64::consts::PI;

use hrad_spectrum::planck;

use super::contact::Beyond;
use super::{Network, Temperatures, warmed};
use crate::beam::Total;
use crate::problem::{Gas, Problem, Temperature};
use crate::sparse::add_to;

/// The powers that are not radiation, and the temperatures that go with them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Flows {
    /// For each wall node, the power that the gas conducts into it.
    pub conducted: Vec<f64>,
    /// For each wall node, the heat that the gas carries out there, counted from 0 K.
    pub carried: Vec<f64>,
    /// For each wall node, the power that is put in.
    pub supplied: Vec<f64>,
    /// For each wall node, the power that it loses to the outside.
    pub lost: Vec<f64>,
    /// The heat that is released in the medium.
    pub released: f64,
    /// The net radiation into the medium in equilibrium, without its sources.
    pub absorbed: f64,
    /// The power that is conducted into regions of given temperature.
    pub conducted_inside: f64,
    /// The heat that is carried off elsewhere than through walls: into such regions, and where the flow has divergence.
    pub carried_inside: f64,
    /// The volume nodes, with the temperatures that heat has a part in given, as they were found.
    pub volume: Vec<crate::VolumeNode>,
    /// The wall nodes likewise.
    pub walls: Vec<crate::WallNode>,
    /// The probes likewise.
    pub probes: Vec<crate::Probe>,
}

/// A problem in which the temperatures that heat has a part in are given, as they were found.
pub(crate) struct Settled {
    /// Its walls have the temperatures of their hats.
    pub hats: Problem,
    /// Only walls, with those of their own points.
    pub points: Problem,
    pub flows: Flows,
}

impl Settled {
    pub fn new(state: &Temperatures, problem: &Problem, plain: &Total, weighted: &Total) -> Self {
        let (network, mut settled) = (state.network, Self::of_network(state, problem, plain, weighted));
        let radiating = |gas: &mut Gas, received: f64, released: f64| {
            if gas.temperature == Temperature::Equilibrium && released > 0.0 && gas.absorption() > 0.0 {
                let emitted = received.max(0.0) + released / (4.0 * PI * gas.absorption());
                let bands = problem.bands.as_ref();
                let found = bands.map_or(planck::temperature(emitted), |bands| bands.in_balance(emitted).temperature());
                gas.temperature = Temperature::Given(found);
            }
        };
        for (index, node) in settled.hats.volume.iter_mut().enumerate() {
            let [mean, local] = network.heat.released[index];
            radiating(&mut node.mean, weighted.nodes[index], mean);
            radiating(&mut node.local, weighted.vertices[node.vertex as usize], local);
        }
        let probes = settled.hats.probes.iter_mut().zip(&network.heat.probes).zip(weighted.probes.chunks(2));
        probes.for_each(|((probe, place), received)| radiating(&mut probe.gas, received[0], place.released));
        settled
    }

    /// Without the gas that only radiates its heat.
    pub fn of_network(state: &Temperatures, problem: &Problem, plain: &Total, weighted: &Total) -> Self {
        let (network, values, mut hats) = (state.network, &state.values, problem.clone());
        let at_vertices = at_vertices(network, values);
        for (index, node) in hats.volume.iter_mut().enumerate() {
            if let Some(at) = network.gas[index].map(|at| at as usize) {
                [node.mean.temperature, node.local.temperature] = [values[at], at_vertices[at]].map(Temperature::Given);
            }
        }
        let mut points = Problem { walls: problem.walls.clone(), ..Problem::default() };
        let at_points = at_wall_points(state, problem, plain);
        for (index, at) in network.walls.iter().enumerate().filter_map(|(index, at)| Some((index, (*at)? as usize))) {
            hats.walls[index].surface.temperature = Temperature::Given(values[at]);
            points.walls[index].surface.temperature = Temperature::Given(at_points[at]);
        }
        let between = |corners: &[(u32, f64)], unknowns: &[Option<u32>], values: &[f64]| {
            let part = |&(node, weight): &(u32, f64)| Some(weight * values[unknowns[node as usize]? as usize]);
            corners.iter().map(part).sum::<Option<f64>>().map(Temperature::Given)
        };
        for (probe, place) in hats.probes.iter_mut().zip(&network.heat.probes) {
            probe.gas.temperature = between(&place.volume, &network.gas, &at_vertices).unwrap_or(probe.gas.temperature);
            if let Some((surface, corners)) = probe.surface.as_mut().zip(place.wall) {
                surface.temperature = between(&corners, &network.walls, &at_points).unwrap_or(surface.temperature);
            }
        }
        Self { hats, points, flows: flows(state, problem, weighted) }
    }

    pub fn into_flows(self) -> Flows {
        Flows { volume: self.hats.volume, walls: self.hats.walls, probes: self.hats.probes, ..self.flows }
    }
}

/// The gas's temperature at each vertex itself. At a contact that is the one beyond, whatever the node's hat has.
fn at_vertices(network: &Network, values: &[f64]) -> Vec<f64> {
    let mut found = values.to_vec();
    for together in network.contacts.chunk_by(|a, b| a.gas == b.gas) {
        let holding = || together.iter().filter(|contact| contact.conductance > 0.0 || contact.is_inlet());
        let is_held = holding().any(|contact| contact.held().is_some());
        let chosen = holding().filter(|contact| contact.held().is_some() == is_held);
        let mut total = 0.0;
        for contact in chosen {
            total += contact.hold();
            let mean = found[contact.gas];
            found[contact.gas] = match contact.temperature(values) {
                beyond if total == contact.hold() => beyond,
                beyond => mean + contact.hold() / total * (beyond - mean),
            };
        }
    }
    found
}

/// Each body's temperature for the irradiation at its own point, which at an edge or a shadow's is not that of its hat.
fn at_wall_points(state: &Temperatures, problem: &Problem, plain: &Total) -> Vec<f64> {
    let (network, mut found) = (state.network, state.values.clone());
    let mut extra = vec![0.0; found.len()];
    for (((node, at), hat), point) in problem.walls.iter().zip(&network.walls).zip(&plain.walls).zip(&plain.wall_points)
    {
        let power = PI * node.area * node.surface.absorptance() * (point - hat);
        at.iter().for_each(|&at| extra[at as usize] += power);
    }
    let mut losses = state.conduction();
    for at in problem.vertices..found.len() {
        let slope = state.emission(at)[1];
        let whole = add_to(&mut losses, at, at, slope);
        found[at] *= 1.0 + warmed(slope / whole, extra[at] / (whole * found[at]));
    }
    found
}

fn flows(state: &Temperatures, problem: &Problem, weighted: &Total) -> Flows {
    let (network, values, zeros) = (state.network, &state.values, vec![0.0; problem.walls.len()]);
    let mut flows = Flows { conducted: zeros.clone(), carried: zeros, ..Flows::default() };
    // What the flow takes from the gas in all. Its part at the walls is taken out below.
    flows.carried_inside = -network.exchanged(values).iter().sum::<f64>();
    for contact in &network.contacts {
        let ([link, draw], own) = (contact.links(problem, values), values[contact.gas]);
        let excess = if contact.beyond == Beyond::Nothing { 0.0 } else { own - contact.temperature(values) };
        flows.carried_inside += draw * excess;
        let Some(wall) = contact.wall else {
            flows.conducted_inside += link * excess;
            continue;
        };
        (flows.conducted[wall], flows.carried[wall]) = (link * excess, contact.outflow * own + draw * excess);
        flows.carried_inside -= flows.carried[wall];
    }
    for ((node, wall), at) in problem.walls.iter().zip(&network.heat.walls).zip(&network.walls) {
        flows.supplied.push(node.area * wall.heat);
        flows.lost.push(at.map_or(0.0, |at| node.area * wall.conductance * (values[at as usize] - wall.outside)));
    }
    for (index, node) in problem.volume.iter().enumerate() {
        flows.released += node.volume * network.heat.released[index][0];
        flows.absorbed += match network.gas[index] {
            Some(_) => node.volume * super::absorption(problem, index) * weighted.nodes[index],
            None => -node.volume * network.radiated(index),
        };
    }
    flows.absorbed -= (0..problem.vertices).map(|at| state.emission(at)[0]).sum::<f64>();
    flows
}
