//! The tables of an ecCKD model, and interpolation in them. Each has its g-points side by side.

use hrad_spectrum::planck;

use crate::State;

pub(crate) struct Ckd {
    pub points: usize,
    /// ln p, ascending.
    pub pressures: Vec<f64>,
    /// The lowest temperature at each pressure, the step from there, and how many there are.
    pub coldest: Vec<f64>,
    pub step: f64,
    pub temperatures: usize,
    pub absorbers: Vec<Absorber>,
    pub source: Source,
    /// The ends of some intervals of wavenumber in cm⁻¹; and for each g-point, its share of its energy in each.
    pub intervals: Vec<[f64; 2]>,
    pub spectra: Vec<Vec<f64>>,
}

pub(crate) enum Source {
    /// The black body's flux at some temperatures, ascending.
    Thermal { temperatures: Vec<f64>, fluxes: Vec<f64> },
    /// Each g-point's share of the sun, and its scattering in m²/mol.
    Solar { shares: Vec<f64>, rayleigh: Vec<f64> },
}

pub(crate) struct Absorber {
    /// Its place among [`GASES`](crate::GASES), if it has one.
    pub gas: Option<usize>,
    pub amount: Amount,
    /// In m²/mol: by mole fraction if it depends on that, then by temperature and by pressure.
    pub coefficients: Vec<f64>,
}

/// What the coefficient is multiplied by.
pub(crate) enum Amount {
    /// Nothing: it stands for the air itself.
    Whole,
    /// The mole fraction, less this much that the air itself has.
    Beyond(f64),
    /// The mole fraction, on whose logarithm the coefficient depends at these nodes.
    Tabulated(Vec<f64>),
}

/// The interval of an ascending axis that a value is in or beyond, and how far along that it is, from 0 to 1.
fn locate(axis: &[f64], value: f64) -> (usize, f64) {
    let below = axis.partition_point(|&node| node <= value).clamp(1, axis.len() - 1) - 1;
    (below, ((value - axis[below]) / (axis[below + 1] - axis[below])).clamp(0.0, 1.0))
}

fn between(along: f64, value: impl Fn(usize) -> f64) -> f64 {
    value(0) * (1.0 - along) + value(1) * along
}

impl Ckd {
    /// Writes the absorption of the g-points from `first` on.
    pub fn absorptions(&self, state: &State, first: usize, out: &mut [f64]) {
        let (level, up) = locate(&self.pressures, state.pressure.ln());
        let place = (state.temperature - between(up, |end| self.coldest[level + end])) / self.step;
        let row = (place as usize).min(self.temperatures - 2);
        let (warmer, levels) = ((place - row as f64).clamp(0.0, 1.0), self.pressures.len());
        out.fill(0.0);
        for Absorber { gas, amount, coefficients } in &self.absorbers {
            let fraction = gas.map_or(0.0, |gas| state.fractions[gas]);
            let mut add = |table: usize, factor: f64| {
                for (point, sum) in (first..).zip(&mut *out).filter(|_| factor != 0.0) {
                    let row = |end: usize| (table * self.temperatures + row + end) * levels + level;
                    let at = |row: usize| between(up, |end| coefficients[(row + end) * self.points + point]);
                    *sum += factor * between(warmer, |end| at(row(end)));
                }
            };
            match amount {
                Amount::Whole => add(0, 1.0),
                Amount::Beyond(reference) => add(0, fraction - reference),
                Amount::Tabulated(nodes) => {
                    let (table, along) = locate(nodes, fraction.ln());
                    add(table, fraction * (1.0 - along));
                    add(table + 1, fraction * along);
                }
            }
        }
        out.iter_mut().for_each(|sum| *sum = sum.max(0.0) * state.density());
    }

    /// Beyond its table, a g-point keeps the share that it has at the end.
    pub fn share(&self, point: usize, temperature: f64) -> f64 {
        match &self.source {
            Source::Solar { shares, .. } => shares[point],
            Source::Thermal { temperatures, fluxes } => {
                let nearest = temperature.clamp(temperatures[0], temperatures[temperatures.len() - 1]);
                let (row, along) = locate(temperatures, nearest);
                between(along, |end| fluxes[(row + end) * self.points + point])
                    / (planck::STEFAN_BOLTZMANN * nearest.powi(4))
            }
        }
    }

    /// The share between two wavenumbers of a typical black body: the air, or the sun.
    pub fn brightness(&self, [low, high]: [f64; 2]) -> f64 {
        let temperature = if matches!(self.source, Source::Solar { .. }) { 5772.0 } else { 288.0 };
        (planck::below(1e4 / low, temperature) - planck::below(1e4 / high, temperature)).max(0.0)
    }

    /// The share of a g-point's energy between two wavelengths in µm.
    pub fn within(&self, point: usize, [shortest, longest]: [f64; 2]) -> f64 {
        let part = |(&[low, high], share): (&[f64; 2], &f64)| {
            let inside = [low.max(1e4 / longest), high.min(1e4 / shortest)];
            match inside == [low, high] {
                true => *share,
                false => share * self.brightness(inside) / self.brightness([low, high]).max(f64::MIN_POSITIVE),
            }
        };
        self.intervals.iter().zip(&self.spectra[point]).map(part).sum()
    }
}
