//! From the rays' values to errors, with the rays' own noise taken out.

use crate::feedback::REPLICAS;
use crate::gather::Gathered;
use crate::hats::Tally;
use crate::points::Point;
use crate::{FLOOR, Quantity};

/// One point's miss. All but `traced` and `scale` are shares of `scale`.
#[derive(Clone, Copy)]
pub(crate) struct Miss {
    pub traced: f64,
    /// The traced value, plus [`FLOOR`] of the mean.
    pub scale: f64,
    pub weight: f64,
    /// The solution minus the traced value.
    pub miss: f64,
    /// The variance from the point's own rays.
    pub own: f64,
    /// The variance from the feedback, which the points share.
    pub shared: f64,
}

impl Miss {
    /// The square of the error, without bias: noise adds its variance to the square of the miss. It may be negative.
    pub fn square(&self) -> f64 {
        self.miss * self.miss - self.own - self.shared
    }

    /// The variance that the point's own rays give its term of the mean square.
    pub fn doubt(&self) -> f64 {
        self.weight * self.weight * self.own * (4.0 * self.square().max(0.0) + 2.0 * self.own)
    }

    pub fn noise(&self) -> f64 {
        (self.own + self.shared).sqrt()
    }

    /// The miss, less two standard errors.
    pub fn proven(&self) -> f64 {
        (self.miss.abs() - 2.0 * self.noise()).max(0.0).copysign(self.miss)
    }
}

pub(crate) struct Estimate {
    pub misses: Vec<Miss>,
    /// The mean square of the errors.
    pub square: f64,
    /// The variance of that, from the points' own rays and from the feedback.
    pub own: f64,
    pub shared: f64,
}

impl Estimate {
    pub fn new(points: &[Point], gathered: &[Gathered], corrections: &[Tally; REPLICAS]) -> Self {
        let replicas = REPLICAS as f64;
        let corrected = |gathered: &Gathered| {
            let values = corrections.each_ref().map(|each| gathered.returned.dot(each));
            let mean = values.iter().sum::<f64>() / replicas;
            // No correction takes away more than there is.
            let traced = gathered.intensity + mean.max(-gathered.returned.sum());
            (traced.max(0.0), values.map(|value| value - mean))
        };
        let traced: Vec<(f64, [f64; REPLICAS])> = gathered.iter().map(corrected).collect();
        // The solution's mean is known exactly, and the points tell by what factor it is off.
        let floor = |quantity: Quantity| {
            let (mut found, mut solved, mut mean) = (0.0, 0.0, 0.0);
            for (point, (traced, _)) in points.iter().zip(&traced).filter(|(point, _)| point.quantity == quantity) {
                (found, solved, mean) =
                    (found + point.weight * traced, solved + point.weight * point.value, point.mean);
            }
            FLOOR * if found > 0.0 && solved > 0.0 { mean * (found / solved) } else { found.max(mean) }
        };
        let floors = [Quantity::Intensity, Quantity::Irradiation].map(floor);

        let mut estimate = Self { misses: Vec::new(), square: 0.0, own: 0.0, shared: 0.0 };
        let (mut pulls, mut shared) = ([0.0; REPLICAS], 0.0);
        for ((point, gathered), &(traced, deviations)) in points.iter().zip(gathered).zip(&traced) {
            let scale = (traced + floors[point.quantity as usize]).max(f64::MIN_POSITIVE);
            let deviations = deviations.map(|deviation| deviation / scale);
            let miss = Miss {
                traced,
                scale,
                weight: point.weight,
                miss: (point.value - traced) / scale,
                own: (gathered.noise / scale).powi(2),
                shared: variance_of_mean(deviations),
            };
            estimate.square += miss.weight * miss.square();
            estimate.own += miss.doubt();
            shared += miss.weight * miss.shared;
            (0..REPLICAS).for_each(|k| pulls[k] += 2.0 * miss.weight * miss.miss * deviations[k]);
            estimate.misses.push(miss);
        }
        // The feedback's noise moves the mean square along the misses, and by its own square.
        estimate.shared = variance_of_mean(pulls) + shared * shared;
        estimate
    }

    /// The standard error of the mean square.
    pub fn doubt(&self) -> f64 {
        (self.own + self.shared).sqrt()
    }

    /// The root mean square. A mean square that is small beside its own doubt d says only that the truth is between 0
    /// and about d. This is close to the mean of what is then left of a normal distribution: 0.8 d at 0.
    pub fn rms(&self) -> f64 {
        (0.5 * (self.square + self.square.hypot(1.6 * self.doubt()))).sqrt()
    }

    /// The standard error of that.
    pub fn noise(&self) -> f64 {
        (self.rms().powi(2) + self.doubt()).sqrt() - self.rms()
    }
}

/// From the replicas' deviations from their mean.
fn variance_of_mean(deviations: [f64; REPLICAS]) -> f64 {
    deviations.iter().map(|deviation| deviation * deviation).sum::<f64>() / (REPLICAS * (REPLICAS - 1)) as f64
}
