//! The wavelengths at which a solution's spectrum is reported.

use crate::bands::Bands;
use crate::planck::LIGHT_SPEED;

/// All but 0.1% of a black body's energy lies between these values of λT, in µm K.
const THERMAL_RANGE: [f64; 2] = [900.0, 60_000.0];
/// The widest step in ln λ, so that Planck's curve is drawn smoothly.
const WIDEST_STEP: f64 = 0.02;

/// One wavelength of a reported spectrum, or the mean over a narrow range of them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// In µm.
    pub wavelength: f64,
    /// The factor on the extinction.
    pub kappa: f64,
    /// The weight of each band.
    pub weights: Vec<f64>,
}

impl Bands {
    /// Samples by ascending wavelength: the table's rows, and more where those are sparse or missing for matter
    /// between two temperatures above 0 K. A table of more than `limit` rows is averaged into at most that many.
    pub fn samples(&self, [coldest, hottest]: [f64; 2], limit: usize) -> Vec<Sample> {
        let rows = self.spectrum.knots.iter().rev().map(|knot| (LIGHT_SPEED / knot.frequency, knot.kappa));
        let rows: Vec<_> = rows.filter(|row| (1e-9..1e9).contains(&row.0)).collect();
        let mut samples: Vec<_> =
            rows.chunks(rows.len().div_ceil(limit.max(1)).max(1)).map(|rows| self.mean(rows)).collect();

        let shortest = rows.iter().take(1).fold(THERMAL_RANGE[0] / hottest, |least, row| row.0.min(least));
        let longest = rows.iter().rev().take(1).fold(THERMAL_RANGE[1] / coldest, |most, row| row.0.max(most));
        let steps = ((longest / shortest).ln() / WIDEST_STEP).ceil() as u32;
        for wavelength in (0..=steps).map(|step| shortest * (f64::from(step) * WIDEST_STEP).exp()) {
            let next = rows.partition_point(|row| row.0 < wavelength * (-0.5 * WIDEST_STEP).exp());
            if rows.get(next).is_none_or(|row| row.0 > wavelength * (0.5 * WIDEST_STEP).exp()) {
                samples.push(self.mean(&[(wavelength, self.spectrum.kappa(wavelength))]));
            }
        }
        samples.sort_by(|a, b| a.wavelength.total_cmp(&b.wavelength));
        samples
    }

    fn mean(&self, rows: &[(f64, f64)]) -> Sample {
        let share = 1.0 / rows.len() as f64;
        let mut mean = Sample { wavelength: 0.0, kappa: 0.0, weights: vec![0.0; self.rungs.len()] };
        for &(wavelength, kappa) in rows {
            mean.wavelength += share * wavelength;
            mean.kappa += share * kappa;
            let (first, weights) = self.ladder.stencil(kappa);
            for (rung, weight) in (first..).zip(weights) {
                // A row of no width, as between two steps, may lie beyond the bands.
                let band = self.rungs.partition_point(|&other| other < rung).min(self.rungs.len() - 1);
                mean.weights[band] += share * weight;
            }
        }
        mean
    }
}
