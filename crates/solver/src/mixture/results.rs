//! Temperatures, heating and the walls' exchange, from each band's radiation.
//!
//! A band may hold less than nothing, so no value is held above zero before the bands are summed.

use std::f64::consts::PI;

use hrad_spectrum::planck;
use rayon::prelude::*;

use super::Mixed;
use super::matter::Matter;
use crate::beam::Total;
use crate::derived::{self, not_negative};
use crate::feedback::{Link, Part};
use crate::heat::{Settled, Temperatures};
use crate::iteration::Iteration;
use crate::problem::{Gas, Problem, Surface, Temperature};
use crate::solution::{Balance, Exchange, Point, Solution};

/// Each band's radiation, as far as it is known.
pub(super) struct Found {
    pub totals: Vec<Total>,
    /// The worst estimate of any iteration after each step, and whether all have met their target.
    errors: Vec<f64>,
    converged: bool,
}

impl Found {
    pub fn new(bands: usize) -> Self {
        Self { totals: vec![Total::default(); bands], errors: vec![0.0], converged: true }
    }

    pub fn note(&mut self, Iteration { errors, converged, .. }: &Iteration) {
        let at = |errors: &[f64], step: usize| errors.get(step).or(errors.last()).copied().unwrap_or(0.0);
        let worst =
            |step: usize| std::cmp::max_by(at(&self.errors, step).abs(), at(errors, step).abs(), f64::total_cmp);
        self.errors = (0..errors.len().max(self.errors.len())).map(worst).collect();
        self.converged &= converged;
    }

    /// The temperature of a black body as bright as the radiation so far, or as the walls are given to be.
    pub fn warmth(&self, whole: &Problem) -> f64 {
        let given = whole.walls.iter().map(|node| node.surface.intensity);
        planck::temperature(self.sum(0..self.totals.len()).nodes.into_iter().chain(given).fold(0.0, f64::max))
    }

    /// What some links absorb of the radiation so far, over their absorption in the whole problem.
    pub fn received(&self, matter: &Matter, links: &[Link]) -> Vec<f64> {
        let received = |link: &Link| {
            let part = |(band, total): (usize, &Total)| {
                let values = if link.part == Part::Volume { &total.nodes } else { &total.walls };
                values.get(link.node as usize).map_or(0.0, |value| matter.uptake(band, link) * value)
            };
            self.totals.iter().enumerate().map(part).sum()
        };
        links.par_iter().map(received).collect()
    }

    fn sum(&self, bands: impl Iterator<Item = usize>) -> Total {
        let mut sum = Total::default();
        bands.for_each(|band| sum.add(1.0, &self.totals[band]));
        sum
    }

    pub fn into_results(mut self, matter: &Matter, heat: Option<&Temperatures>) -> Mixed {
        let (whole, all) = (matter.whole, Vec::from_iter(0..self.totals.len()));
        if let (Some(failure), Some(last)) = (heat.and_then(|heat| heat.failure), self.errors.last_mut()) {
            (*last, self.converged) = (failure, false);
        }
        let plain = self.sum(all.iter().copied());
        let settled = heat.map(|heat| {
            let absorbed = self.absorbed(matter, &plain);
            Settled::of_network(heat, whole, &absorbed, &absorbed)
        });
        let (hats, points) = settled.as_ref().map_or((whole, whole), |settled| (&settled.hats, &settled.points));
        let mut known = hats.clone();
        self.balance(matter, heat, &plain, &mut known);
        let sums = Sums { found: &self, matter, hats, known: &known, points };

        let heatings: Vec<[Vec<f64>; 2]> = all.par_iter().map(|&band| sums.heating(band)).collect();
        let solar: Vec<usize> = all.iter().copied().filter(|&band| matter.bands[band].sunlight.is_some()).collect();
        let (mut solution, solar) =
            (sums.solution(&all, &heatings), (!solar.is_empty()).then(|| sums.solution(&solar, &heatings)));
        solution.flows = settled.map(|settled| Settled { hats: known, ..settled }.into_flows());
        Mixed { whole: solution, solar, heatings: if whole.probes.is_empty() { Vec::new() } else { heatings } }
    }

    /// The radiation with which the whole problem's nodes would absorb what they do.
    fn absorbed(&self, matter: &Matter, plain: &Total) -> Total {
        let mean = |part: Part, count: usize, values: fn(&Total) -> &Vec<f64>| -> Vec<f64> {
            let at = |node: usize| {
                let link = Link { part, node: node as u32, row: 0, gain: 0.0 };
                self.totals
                    .iter()
                    .enumerate()
                    .map(|(band, total)| matter.uptake(band, &link) * values(total)[node])
                    .sum()
            };
            (0..count).into_par_iter().map(at).collect()
        };
        Total {
            nodes: mean(Part::Volume, plain.nodes.len(), |total| &total.nodes),
            walls: mean(Part::Isotropic, plain.walls.len(), |total| &total.walls),
            wall_points: mean(Part::Isotropic, plain.wall_points.len(), |total| &total.wall_points),
            ..Total::default()
        }
    }

    /// Gives the gas that is still in equilibrium its temperatures.
    fn balance(&self, matter: &Matter, heat: Option<&Temperatures>, plain: &Total, problem: &mut Problem) {
        let settle = |gas: &mut Gas, site: usize, released: f64, own: Pick<Gas>, radiation: &dyn Fn(&Total) -> f64| {
            let absorption = |band: usize| own(&matter.bands[band].problem).absorption();
            if gas.temperature == Temperature::Equilibrium {
                let bands = self.totals.iter().enumerate();
                let absorbed: f64 = bands.map(|(band, total)| absorption(band) * radiation(total)).sum();
                // Gas that takes no part has the temperature of a small grey body.
                let grey = planck::temperature(radiation(plain));
                gas.temperature = Temperature::Given(match matter.thermal.iter().any(|&band| absorption(band) > 0.0) {
                    true => matter.balance(absorption, site, absorbed + released / (4.0 * PI), grey),
                    false => grey,
                });
            }
        };
        let network = heat.map(|heat| heat.network);
        problem.volume.par_iter_mut().enumerate().for_each(|(index, node)| {
            let (vertex, [mean, local]) =
                (node.vertex as usize, network.map_or([0.0; 2], |it| it.heat.released[index]));
            settle(&mut node.mean, vertex, mean, &|of| of.volume[index].mean, &|total| total.nodes[index]);
            settle(&mut node.local, vertex, local, &|of| of.volume[index].local, &|total| total.vertices[vertex]);
        });
        for (index, probe) in problem.probes.iter_mut().enumerate() {
            let (site, released) = (problem.vertices + index, network.map_or(0.0, |it| it.heat.probes[index].released));
            settle(&mut probe.gas, site, released, &|of| of.probes[index].gas, &|total| total.probes[2 * index]);
        }
    }
}

/// Takes one place's properties from a problem.
type Pick<'a, T> = &'a dyn Fn(&Problem) -> T;

/// Sums over bands, once the temperatures are known.
struct Sums<'a> {
    found: &'a Found,
    matter: &'a Matter<'a>,
    /// With the network's temperatures, with all that there are, and with those at the walls' own points.
    hats: &'a Problem,
    known: &'a Problem,
    points: &'a Problem,
}

/// A wall that is left in equilibrium emits nothing.
fn kelvin(temperature: Temperature) -> f64 {
    if let Temperature::Given(given) = temperature { given } else { 0.0 }
}

impl Sums<'_> {
    /// A band's heating at the vertices and at the probes.
    fn heating(&self, band: usize) -> [Vec<f64>; 2] {
        let (own, total, known) = (&self.matter.bands[band].problem, &self.found.totals[band], self.known);
        let black_body = |site: usize, gas: &Gas| self.matter.black_body(band, site, kelvin(gas.temperature));
        let (mut vertices, mut volumes) = (vec![0.0; known.vertices], vec![0.0; known.vertices]);
        for ((node, own), hat) in known.volume.iter().zip(&own.volume).zip(&self.hats.volume) {
            let vertex = node.vertex as usize;
            let mut emitted = black_body(vertex, &node.local);
            if hat.mean.temperature != hat.local.temperature {
                // An opaque cell is bathed in the temperature that it emits with, and only the rest of J heats it.
                let bathed = black_body(vertex, &node.mean);
                emitted = bathed + (emitted - bathed) / (1.0 + own.mean.extinction.powi(3) * node.volume);
            }
            volumes[vertex] += node.volume;
            let heating = 4.0 * PI * own.local.absorption() * (total.vertices[vertex] - emitted);
            vertices[vertex] += node.volume / volumes[vertex] * (heating - vertices[vertex]);
        }
        let at_probe = |index: usize| {
            let emitted = black_body(known.vertices + index, &known.probes[index].gas);
            4.0 * PI * own.probes[index].gas.absorption() * (total.probes[2 * index] - emitted)
        };
        [vertices, (0..known.probes.len()).map(at_probe).collect()]
    }

    fn exchange(
        &self,
        bands: &[usize],
        site: usize,
        kelvin: f64,
        own: Pick<Surface>,
        at: &dyn Fn(&Total) -> f64,
    ) -> Exchange {
        let mut sum = Exchange::default();
        for &band in bands {
            let (surface, received) = (own(&self.matter.bands[band].problem), PI * at(&self.found.totals[band]));
            sum.irradiation += received;
            sum.absorbed += received * surface.absorptance();
            let thermal = surface.emission * self.matter.black_body(band, site, kelvin);
            sum.emitted += surface.projection() * (thermal + surface.intensity);
        }
        Exchange { irradiation: not_negative(sum.irradiation), absorbed: not_negative(sum.absorbed), ..sum }
    }

    fn walls(&self, bands: &[usize], problem: &Problem, values: fn(&Total) -> &Vec<f64>) -> Vec<Exchange> {
        let at = |(index, node): (usize, &crate::WallNode)| {
            let (site, kelvin) = (node.vertex as usize, kelvin(node.surface.temperature));
            self.exchange(bands, site, kelvin, &|of| of.walls[index].surface, &|total| values(total)[index])
        };
        problem.walls.par_iter().enumerate().map(at).collect()
    }

    /// The part of the solution that some `bands` have.
    fn solution(&self, bands: &[usize], heatings: &[[Vec<f64>; 2]]) -> Solution {
        let (known, plain) = (self.known, self.found.sum(bands.iter().copied()));
        let heating = |kind: usize, at: usize| bands.iter().map(|&band| heatings[band][kind][at]).sum();
        let point = |intensity: f64, gas: &Gas, heating: f64| Point {
            intensity: not_negative(intensity),
            temperature: kelvin(gas.temperature),
            heating,
        };
        let powers = |(index, node): (usize, &crate::VolumeNode)| {
            bands.iter().fold([0.0; 2], |[absorbed, emitted], &band| {
                let coefficient = 4.0 * PI * self.matter.gain(band, (Part::Volume, index));
                let black_body = self.matter.black_body(band, node.vertex as usize, kelvin(node.mean.temperature));
                [absorbed + coefficient * self.found.totals[band].nodes[index], emitted + coefficient * black_body]
            })
        };
        let powers: Vec<[f64; 2]> = known.volume.par_iter().enumerate().map(powers).collect();
        let (mut vertices, mut volumes) = (vec![Point::default(); known.vertices], vec![0.0; known.vertices]);
        let (mut nodes, mut balance) = (Vec::new(), Balance::default());
        for ((node, [absorbed, emitted]), &intensity) in known.volume.iter().zip(powers).zip(&plain.nodes) {
            let vertex = node.vertex as usize;
            let (mut found, mean) = (point(plain.vertices[vertex], &node.local, heating(0, vertex)), vertices[vertex]);
            volumes[vertex] += node.volume;
            found.temperature =
                mean.temperature + node.volume / volumes[vertex] * (found.temperature - mean.temperature);
            vertices[vertex] = found;
            nodes.push(point(intensity, &node.mean, absorbed - emitted));
            balance.absorbed_by_medium += node.volume * absorbed;
            balance.emitted_by_medium += node.volume * emitted;
        }
        let probe = |(index, probe): (usize, &crate::Probe)| {
            let own = |of: &Problem| of.probes[index].surface.unwrap_or(Surface::OPEN);
            let on_wall = |surface: Surface| {
                let at = |total: &Total| total.probes[2 * index + 1];
                self.exchange(bands, known.vertices + index, kelvin(surface.temperature), &own, &at)
            };
            (point(plain.probes[2 * index], &probe.gas, heating(1, index)), probe.surface.map(on_wall))
        };
        let walls = self.matter.whole.needs_walls().then(|| self.walls(bands, known, |total| &total.walls));
        Solution {
            vertices,
            wall_temperatures: derived::wall_temperatures(self.points, &plain.wall_points),
            wall_points: walls.is_some().then(|| self.walls(bands, self.points, |total| &total.wall_points)),
            nodes,
            probes: known.probes.iter().enumerate().map(probe).collect(),
            spectrum: None,
            balance: walls.as_ref().map(|walls| derived::with_walls(balance, known, walls)),
            walls,
            flows: None,
            undershoot: derived::undershoot(&plain),
            converged: self.found.converged,
            errors: self.found.errors.clone(),
        }
    }
}
