//! Level layers of gas above a point.

use hrad_spectrum::planck;

use crate::{Model, State};

/// Layers thicken as the square of their number, so that the first is thin for the most opaque grey gas.
const LAYERS: usize = 400;
/// Gauss's rule of 4 points on [0, 1], for each of these ranges of the cosine. They crowd toward the horizon, where the
/// intensity of a thin gas changes fast.
const COSINES: [f64; 4] = [0.0, 0.04, 0.25, 1.0];
const GAUSS: [(f64, f64); 4] = [
    (0.069_431_844_202_973_7, 0.173_927_422_568_726_9),
    (0.330_009_478_207_571_9, 0.326_072_577_431_273_1),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_1),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_9),
];

/// What a column of gas does to the place beneath it, in each grey gas.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// The optical depth straight up, by absorption and scattering.
    pub depths: Vec<f64>,
    /// The thermal flux that comes down, over π. It is 0 in a solar model.
    pub intensities: Vec<f64>,
}

impl Column {
    /// That of this `height` in metres, with nothing above it. `state` is given a height above its foot, and also tells
    /// the temperature with which the gas emits there.
    pub fn new(model: &Model, height: f64, state: impl Fn(f64) -> (State, f64)) -> Self {
        let rule = COSINES.windows(2).flat_map(|ends| {
            GAUSS.map(|(along, weight)| (ends[0] + along * (ends[1] - ends[0]), weight * (ends[1] - ends[0])))
        });
        let (rule, gases): (Vec<(f64, f64)>, _) = (rule.collect(), model.gases());
        let level = |index: usize| height.max(0.0) * (index as f64 / LAYERS as f64).powi(2);
        let black_body = |height: f64| -> Vec<f64> {
            let (state, temperature) = state(height);
            let whole = if model.is_solar() { 0.0 } else { planck::intensity(temperature) };
            (0..gases).map(|gas| whole * model.share(gas, temperature, state.wetness())).collect()
        };
        let (mut depths, mut rays) = (vec![0.0; gases], vec![0.0; gases * rule.len()]);
        let mut above = black_body(level(LAYERS));
        for [low, high] in (0..LAYERS).rev().map(|layer| [level(layer), level(layer + 1)]) {
            let (middle, below) = (state(0.5 * (low + high)).0, black_body(low));
            for (gas, absorption) in model.absorptions(&middle).into_iter().enumerate() {
                let depth = (absorption + model.scattering(gas, &middle)) * (high - low);
                depths[gas] += depth;
                for (ray, (cosine, _)) in rays[gas * rule.len()..].iter_mut().zip(&rule).filter(|_| depth > 0.0) {
                    // Exact for a source that is linear in the optical depth.
                    let taken = -(-depth / cosine).exp_m1();
                    *ray += (above[gas] - *ray) * taken + (below[gas] - above[gas]) * (1.0 - taken * cosine / depth);
                }
            }
            above = below;
        }
        let flux =
            |rays: &[f64]| rays.iter().zip(&rule).map(|(ray, (cosine, weight))| 2.0 * ray * cosine * weight).sum();
        Self { depths, intensities: rays.chunks(rule.len()).map(flux).collect() }
    }
}
