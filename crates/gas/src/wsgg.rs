//! The weighted sum of grey gases for H₂O and CO₂: four grey gases, and then a clear one.

use crate::State;
use crate::coefficients::{ABSORPTIONS, PURE, SHARES};

pub(crate) const GASES: usize = 5;
/// Where the fit holds. Beyond, the shares keep their last values.
pub(crate) const TEMPERATURES: [f64; 2] = [300.0, 2400.0];
/// The same for [`State::wetness`]: H₂O/CO₂ from 0.01 to 4. Beyond, the fit is blended with that of the pure gas.
pub(crate) const WETNESSES: [f64; 2] = [0.01 / 1.01, 0.8];

const ATMOSPHERE: f64 = 101_325.0;

fn polynomial(coefficients: &[f64; 5], at: f64) -> f64 {
    coefficients.iter().rfold(0.0, |sum, coefficient| sum * at + coefficient)
}

/// A quantity that is known for `mixed` gas by its ratio H₂O/CO₂, and for each `pure` gas.
fn blend(wetness: f64, mixed: impl Fn(f64) -> f64, pure: impl Fn(usize) -> f64) -> f64 {
    let nearest = wetness.clamp(WETNESSES[0], WETNESSES[1]);
    let (value, end) = (mixed(nearest / (1.0 - nearest)), usize::from(wetness > nearest));
    if wetness == nearest { value } else { value + (pure(end) - value) * (wetness - nearest) / (end as f64 - nearest) }
}

pub(crate) fn absorption(gas: usize, state: &State) -> f64 {
    let Some(coefficients) = ABSORPTIONS.get(gas) else { return 0.0 };
    let unit = blend(state.wetness(), |ratio| polynomial(coefficients, ratio), |end| PURE[end][gas].0);
    unit * (state.fractions[0] + state.fractions[1]) * state.pressure / ATMOSPHERE
}

pub(crate) fn share(gas: usize, temperature: f64, wetness: f64) -> f64 {
    let Some(coefficients) = SHARES.get(gas) else {
        return 1.0 - (0..SHARES.len()).map(|gas| share(gas, temperature, wetness)).sum::<f64>();
    };
    let reduced = temperature.clamp(TEMPERATURES[0], TEMPERATURES[1]) / 1200.0;
    let mixed = |ratio: f64| polynomial(&coefficients.each_ref().map(|each| polynomial(each, ratio)), reduced);
    blend(wetness, mixed, |end| polynomial(&PURE[end][gas].1, reduced))
}
