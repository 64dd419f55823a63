//! The numbers that can be differentiated, and what they depend on at first hand.

use std::f64::consts::PI;

use hrad_spectrum::{Thermal, planck};

use super::Gradient;
use crate::channel::{Kind, Radiation, Warming};
use crate::problem::{Problem, Surface, Temperature};
use crate::solution::{Exchange, Solution};

/// One number of a solution.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Objective {
    /// The sum of each wall node's flux times its entry here. With a wall's areas, that is its power.
    Flux(Vec<f64>),
    /// A quantity at the probe with this index.
    Probe(usize, Reading),
}

/// What is read at a probe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reading {
    /// The mean intensity J.
    Intensity,
    /// The medium's temperature.
    Temperature,
    /// The net flux into the wall.
    Flux,
    /// What arrives at the wall.
    Irradiation,
}

impl Objective {
    /// Its derivative by the radiation of one kind, summed over the bands. Its value, and its derivatives at fixed
    /// radiation, go into `gradient`.
    pub(super) fn seed(&self, problem: &Problem, solution: &Solution, gradient: &mut Gradient) -> (Kind, Radiation) {
        let (mut kind, mut seed) = (Kind::Plain, Radiation::default());
        match *self {
            Self::Flux(ref weights) => {
                let exchanges = solution.walls.as_ref().expect("a flux needs the walls");
                gradient.value = weights.iter().zip(exchanges).map(|(weight, each)| weight * each.flux()).sum();
                for (index, (node, weight)) in problem.walls.iter().zip(weights).enumerate() {
                    let [received, temperature, intensity] = flux_slopes(&node.surface).map(|slope| weight * slope);
                    seed.walls.push(received);
                    (gradient.wall_temperature[index], gradient.wall_intensity[index]) = (temperature, intensity);
                }
            }
            Self::Probe(index, reading) => {
                let (probe, (point, exchange)) = (&problem.probes[index], solution.probes[index]);
                let wall = || probe.surface.zip(exchange).expect("the probe is on a wall");
                let rows;
                (gradient.value, rows) = match (reading, probe.gas.temperature, &problem.bands) {
                    (Reading::Intensity, ..) => (point.intensity, [1.0, 0.0]),
                    (Reading::Irradiation, ..) => (wall().1.irradiation, [0.0, PI]),
                    (Reading::Flux, ..) => {
                        let received;
                        [received, gradient.probe_wall_temperature, gradient.probe_wall_intensity] =
                            flux_slopes(&wall().0);
                        (Exchange::flux(&wall().1), [0.0, received])
                    }
                    (Reading::Temperature, Temperature::Given(given), _) => {
                        gradient.probe_temperature = 1.0;
                        (given, [0.0; 2])
                    }
                    (Reading::Temperature, _, None) => (point.temperature, [1.0 / grey_slope(point.temperature), 0.0]),
                    (Reading::Temperature, _, Some(bands)) => {
                        kind = Kind::Weighted;
                        (point.temperature, [1.0 / Warming::at(bands, point.temperature).slope(Thermal::weighted), 0.0])
                    }
                };
                seed.probes = [&vec![0.0; 2 * index][..], &rows].concat();
            }
        }
        (kind, seed)
    }
}

/// The derivatives of a wall's flux by its irradiation over π, its temperature and its extra intensity.
fn flux_slopes(surface: &Surface) -> [f64; 3] {
    let projection = surface.projection();
    match surface.temperature {
        Temperature::Given(given) => {
            [PI * surface.absorptance(), -projection * surface.emission * grey_slope(given), -projection]
        }
        Temperature::Equilibrium => [0.0, 0.0, -projection],
    }
}

/// The derivative of σT⁴/π.
pub(super) fn grey_slope(temperature: f64) -> f64 {
    4.0 * planck::intensity(1.0) * temperature.powi(3)
}
