//! Planck's law, in SI units.

use std::f64::consts::PI;

/// The Stefan-Boltzmann constant σ, in W/m²/K⁴.
pub const STEFAN_BOLTZMANN: f64 = 5.670_374_419_184_429e-8;

/// The speed of light in µm/s: a frequency in Hz times its wavelength in µm.
pub(crate) const LIGHT_SPEED: f64 = 2.997_924_58e14;

/// Planck's constant over Boltzmann's, in K/Hz.
pub(crate) const KELVIN_PER_HERTZ: f64 = 6.626_070_15e-34 / 1.380_649e-23;

/// A black body's intensity over all frequencies, σT⁴/π, in W/m²/sr.
pub fn intensity(temperature: f64) -> f64 {
    STEFAN_BOLTZMANN / PI * temperature.powi(4)
}

/// The temperature of the black body with this intensity; 0 for a negative one.
pub fn temperature(intensity: f64) -> f64 {
    (intensity.max(0.0) * PI / STEFAN_BOLTZMANN).sqrt().sqrt()
}

/// A black body's intensity per unit wavelength, in W/m²/sr/µm, at a wavelength in µm.
pub fn per_wavelength(wavelength: f64, temperature: f64) -> f64 {
    intensity(temperature) * shape(KELVIN_PER_HERTZ * LIGHT_SPEED / (wavelength * temperature)) / wavelength
}

/// The share of a black body's intensity that is below a wavelength in µm, which may be 0 or infinite.
pub fn below(wavelength: f64, temperature: f64) -> f64 {
    if wavelength.is_infinite() {
        return 1.0;
    }
    // Each series has its terms down to 10⁻¹⁰ on its side of x = 1.
    let x = KELVIN_PER_HERTZ * LIGHT_SPEED / (wavelength * temperature);
    let term = |n: f64| (-n * x).exp() / n * (x.powi(3) + (3.0 * x * x + (6.0 * x + 6.0 / n) / n) / n);
    let even = [1.0 / 3.0, 1.0 / 60.0, -1.0 / 5040.0, 1.0 / 272_160.0, -1.0 / 13_305_600.0, 1.0 / 622_702_080.0];
    match x {
        ..1.0 => 1.0 - 15.0 / PI.powi(4) * x.powi(3) * (even.iter().rfold(0.0, |sum, a| sum * x * x + a) - x / 8.0),
        ..700.0 => 15.0 / PI.powi(4) * (1..=1 + (23.0 / x) as u32).map(|n| term(n.into())).sum::<f64>(),
        _ => 0.0,
    }
}

/// The share of a black body's intensity per unit of ln ν, at x = hν/kT: 15/π⁴ · x⁴/(eˣ - 1).
pub(crate) fn shape(x: f64) -> f64 {
    // Beyond this the value underflows, and x = ∞ (0 K) would give NaN.
    if x > 700.0 { 0.0 } else { 15.0 / PI.powi(4) * x.powi(4) / x.exp_m1() }
}

/// The derivative of [`shape`] with respect to ln T.
pub(crate) fn shape_slope(x: f64) -> f64 {
    shape(x) * (-x / (-x).exp_m1() - 4.0)
}
