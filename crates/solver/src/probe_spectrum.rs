//! J against wavelength at the probes, from a few products for each band.
//!
//! Planck's law at every node is expanded over a few temperatures. The response to each term is the same at all the
//! frequencies of a band, so J_λ = Σ over bands and terms of weight(λ) × shape(λ) × response.

use hrad_spectrum::{Bands, Expansion, Thermal, planck};
use rayon::prelude::*;

use crate::beam::Beam;
use crate::channel::{Channel, Kind};
use crate::feedback::emit;
use crate::operators::Emission;
use crate::solution::ProbeSpectrum;
use crate::task::Task;

/// The accuracy of the expansion: iterating further gains nothing.
const ACCURACY: f64 = 1e-3;
/// Longer tables are averaged, so that the spectrum has about this many values over all the probes...
const VALUES: usize = 1_000_000;
/// ... and a number of wavelengths in this range.
const WAVELENGTHS: (usize, usize) = (500, 10_000);

pub(crate) struct Terms {
    temperatures: Vec<f64>,
    emissions: Vec<Emission>,
    /// For each band and term, the operator's result at the probes.
    responses: Vec<Vec<Vec<f64>>>,
    probes: usize,
}

impl Terms {
    /// The terms for a leader that has stopped; `None` if no spectrum is wanted or nothing emits.
    pub fn new(leader: &Task) -> Option<Self> {
        let (feedback, problem) = (leader.feedback, leader.feedback.problem);
        let probes = problem.settings.spectral_probes.min(problem.probes.len());
        let bands = problem.bands.as_ref().filter(|_| probes > 0)?;
        let (held, free) = (feedback.held_temperatures.iter().copied(), leader.matter.iter().map(Thermal::temperature));
        let expansion = Expansion::covering(held.clone().chain(free.clone()));
        let temperatures = expansion.temperatures();
        let emission = |term: usize| {
            let intensity = |temperature| expansion.coefficient(term, temperature) * planck::intensity(temperature);
            let mut emission = feedback.sources.clone();
            emit(&mut emission, &feedback.held, held.clone().map(intensity));
            emit(&mut emission, &feedback.free, free.clone().map(intensity));
            emission
        };
        let emissions = (0..temperatures.len()).into_par_iter().map(emission).collect();
        // A beam is one more term, with a shape of its own.
        let temperatures: Vec<f64> =
            temperatures.iter().copied().chain(feedback.beam.map(|beam| beam.temperature)).collect();
        let responses = vec![vec![Vec::new(); temperatures.len()]; bands.levels().len()];
        (!temperatures.is_empty()).then_some(Self { temperatures, emissions, responses, probes })
    }

    /// The task that transports all the terms through one band.
    pub fn follower<'a>(&self, leader: &Task<'a>, band: usize) -> Task<'a> {
        let beam = leader.feedback.beam.map(|_| leader.feedback.scattered(band, 1.0));
        let terms = self.emissions.iter().cloned().chain(beam).enumerate();
        let channels = terms.map(|(term, emission)| (Channel::new(band, Kind::Term(term)), emission));
        leader.follower(channels.collect(), ACCURACY.max(leader.feedback.problem.settings.convergence))
    }

    pub fn record(&mut self, band: usize, term: usize, response: Vec<f64>) {
        self.responses[band][term] = response;
    }

    pub fn spectrum(mut self, bands: &Bands, beam: Option<&Beam>) -> ProbeSpectrum {
        for (terms, direct) in self.responses.iter_mut().zip(beam.into_iter().flat_map(|beam| &beam.bands)) {
            crate::vector::add(&mut terms[self.emissions.len()], 1.0, &direct.probes);
        }
        let range =
            self.temperatures.iter().fold([f64::INFINITY, 0.0], |[low, high], &each| [low.min(each), high.max(each)]);
        let samples = bands.samples(range, (VALUES / self.probes).clamp(WAVELENGTHS.0, WAVELENGTHS.1));
        let shapes_at = |wavelength: f64| -> Vec<f64> {
            self.temperatures
                .iter()
                .map(|&node| planck::per_wavelength(wavelength, node) / planck::intensity(node))
                .collect()
        };
        let shapes: Vec<_> = samples.iter().map(|sample| shapes_at(sample.wavelength)).collect();
        let at_probe = |probe: usize| {
            let values = samples.iter().zip(&shapes).map(|(sample, shapes)| {
                let in_band = |terms: &Vec<Vec<f64>>| -> f64 {
                    terms.iter().zip(shapes).map(|(response, shape)| response[2 * probe] * shape).sum()
                };
                let sum: f64 = self.responses.iter().zip(&sample.weights).map(|(terms, w)| w * in_band(terms)).sum();
                // Both interpolations can undershoot where the true value is far below its neighbours.
                sum.max(0.0)
            });
            values.collect()
        };
        ProbeSpectrum {
            intensity: (0..self.probes).into_par_iter().map(at_probe).collect(),
            wavelengths: samples.iter().map(|sample| sample.wavelength).collect(),
            kappa: samples.iter().map(|sample| sample.kappa).collect(),
        }
    }
}
