//! From a noisy mean square, which may be negative, to the rms that it most likely stands for.

/// Errors below this are not told apart. Before any ray is traced, all of them are taken as equally likely, and above
/// it every decade.
pub(crate) const NEGLIGIBLE: f64 = 0.005;

/// The posterior is summed over so many steps, which reach so many standard errors to either side.
const STEPS: usize = 400;
const REACH: f64 = 5.0;

/// The share of a normal distribution that lies more than one standard error above its mean.
const TAIL: f64 = 0.1587;

/// A measure of the mean square that has no bias, and a normal error.
#[derive(Clone, Copy)]
pub(crate) struct Square {
    pub measured: f64,
    /// Its variance if there is no error, and what that gains for each unit of the true mean square.
    pub variance: f64,
    pub growth: f64,
}

impl Square {
    /// Its standard error, if the true rms is this.
    pub fn doubt(&self, rms: f64) -> f64 {
        (self.variance + self.growth * rms * rms).sqrt()
    }

    /// The median of the rms, and its standard error. Noise alone raises the median far less than it does the error.
    pub fn rms(&self) -> (f64, f64) {
        let plain = self.measured.max(0.0).sqrt();
        let reach = REACH * self.doubt(plain);
        let low = (self.measured - reach).max(0.0).sqrt();
        let step = ((plain * plain + reach + REACH * REACH * self.growth).sqrt() - low) / STEPS as f64;
        let at = |index: usize| low + (index as f64 + 0.5) * step;
        // Beyond its reach below 0 the measure is not normal, and says only that the truth is near 0.
        let measured = self.measured.max(-reach);
        let running = (0..STEPS).map(at).scan(0.0, |sum, rms| {
            let doubt = self.doubt(rms);
            *sum += (-0.5 * ((rms * rms - measured) / doubt).powi(2)).exp() / (doubt * (rms + NEGLIGIBLE));
            Some(*sum)
        });
        let sums: Vec<f64> = running.collect();
        let total = sums[STEPS - 1];
        let quantile = |share: f64| at(sums.partition_point(|&sum| sum < share * total));
        if total.is_normal() { (quantile(0.5), 0.5 * (quantile(1.0 - TAIL) - quantile(TAIL))) } else { (plain, 0.0) }
    }
}

#[cfg(test)]
mod tests {
    use super::Square;

    #[test]
    fn a_sharp_measure_is_taken_as_it_is() {
        let (rms, noise) = Square { measured: 4e-4, variance: 0.0, growth: 4e-8 }.rms();
        assert!((rms - 0.02).abs() < 1e-5 && (noise - 1e-4).abs() < 1e-5, "{rms} {noise}");
        assert_eq!(Square { measured: 0.0, variance: 0.0, growth: 0.0 }.rms(), (0.0, 0.0));
    }

    #[test]
    fn noise_alone_does_not_pass_for_an_error_above_the_limit() {
        let blurred = |measured| Square { measured, variance: 0.05f64.powi(4), growth: 0.0 }.rms();
        let (rms, noise) = blurred(0.0);
        assert!(rms < 0.5 * crate::LIMIT && noise > rms, "{rms} {noise}");
        assert!(blurred(-1.0).0 < rms && blurred(0.01).0 > 0.08);
    }
}
