//! From the rays' values to errors, with the rays' own noise taken out.

use crate::feedback::{Corrections, REPLICAS};
use crate::gather::Gathered;
use crate::points::Point;
use crate::{FLOOR, Quantity};

/// What a finer grid adds to the feedback is believed to be about this share of one step's residual, grown by the gain,
/// until its rays show more than `SHOWN` times their own variance.
const DETAIL: f64 = 0.5;
const SHOWN: f64 = 2.0;

/// Between the vertices, one step's residual is believed to be at least this.
const INTERPOLATION: f64 = 0.01;

/// The most by which a residual is believed to grow on its way back.
pub(crate) const GAIN: f64 = 20.0;

/// The largest rms error that is stated only because the rays cannot rule it out.
const BLUR: f64 = 0.01;

/// If this share of the points find somewhat less than the solution has, their rays have not all missed a source.
const WIDESPREAD: f64 = 0.3;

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
    /// The same, or what is to be expected if that is more.
    pub feared: f64,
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
        self.weight * self.weight * self.feared * (4.0 * self.square().max(0.0) + 2.0 * self.feared)
    }

    pub fn noise(&self) -> f64 {
        (self.feared + self.shared).sqrt()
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
    pub fn new(points: &[Point], gathered: &[Gathered], corrections: &Corrections) -> Self {
        let (returning, unresolved) = returning(points, gathered, corrections);
        let corrected = |(gathered, values): (&Gathered, [f64; REPLICAS])| {
            // No correction takes away more than there is.
            let traced = gathered.intensity + mean(values).max(-gathered.returned.sum());
            (traced.max(0.0), values.map(|value| value - mean(values)))
        };
        let traced: Vec<(f64, [f64; REPLICAS])> = gathered.iter().zip(returning).map(corrected).collect();
        // The solution's mean is known exactly, and the points tell by what factor it is off.
        let floor = |quantity: Quantity| {
            let (mut found, mut solved, mut mean) = (0.0, 0.0, 0.0);
            for (point, (traced, _)) in
                points.iter().zip(&traced).filter(|(point, _)| point.quantity == quantity && point.weight > 0.0)
            {
                (found, solved, mean) =
                    (found + point.weight * traced, solved + point.weight * point.value, point.mean);
            }
            FLOOR * if found > 0.0 && solved > 0.0 { mean * (found / solved) } else { found.max(mean) }
        };
        let floors = [Quantity::Intensity, Quantity::Irradiation].map(floor);

        let suspects = points.iter().zip(gathered).filter(|(_, gathered)| gathered.missed > 0.0);
        let by_chance = suspects.map(|(point, _)| point.weight).sum::<f64>() < WIDESPREAD;

        let mut estimate = Self { misses: Vec::new(), square: 0.0, own: 0.0, shared: 0.0 };
        let (mut pulls, mut shared) = ([0.0; REPLICAS], 0.0);
        for ((point, gathered), &(traced, deviations)) in points.iter().zip(gathered).zip(&traced) {
            let scale = (traced + floors[point.quantity as usize]).max(f64::MIN_POSITIVE);
            let deviations = deviations.map(|deviation| deviation / scale);
            let noise = if by_chance { gathered.noise.max(gathered.missed) } else { gathered.noise };
            let miss = Miss {
                traced,
                scale,
                weight: point.weight,
                miss: (point.value - traced) / scale,
                own: (noise / scale).powi(2),
                feared: (noise.max(gathered.risk) / scale).powi(2),
                shared: variance_of_mean(deviations),
            };
            estimate.square += miss.weight * miss.square();
            estimate.own += miss.doubt();
            shared += miss.weight * miss.shared;
            (0..REPLICAS).for_each(|k| pulls[k] += 2.0 * miss.weight * miss.miss * deviations[k]);
            estimate.misses.push(miss);
        }
        // The feedback's noise moves the mean square along the misses, and by its own square.
        estimate.shared = variance_of_mean(pulls) + (shared + unresolved).powi(2);
        estimate
    }

    /// The standard error of the mean square.
    pub fn doubt(&self) -> f64 {
        (self.own + self.shared).sqrt()
    }

    /// The root mean square. A mean square that is small beside its own doubt d says only that the truth is between 0
    /// and about d. This is close to the median of what is then left of a normal distribution: 0.67 d at 0. A doubt
    /// beyond [`BLUR`] must not pass for an error, so it discounts the mean square instead.
    pub fn rms(&self) -> f64 {
        let blur = self.doubt().min(BLUR * BLUR);
        let excess = if self.square > 0.0 { (self.doubt() - blur) / self.square } else { 0.0 };
        let square = self.square / (1.0 + excess * excess);
        (0.5 * (square + square.hypot(1.35 * blur))).sqrt()
    }

    /// The standard error of that.
    pub fn noise(&self) -> f64 {
        (self.rms().powi(2) + self.doubt()).sqrt() - self.rms()
    }
}

/// The error that comes back to each point, by each replica, and the mean square of what is left unresolved.
///
/// A finer grid follows the error more closely, but is noisier. So what each adds is weighed by Wiener's factor, which
/// is its expected square over that plus its variance. Where little comes back, few rays are then enough.
fn returning(points: &[Point], gathered: &[Gathered], corrections: &Corrections) -> (Vec<[f64; REPLICAS]>, f64) {
    let scale = |index: usize| {
        let (point, traced) = (&points[index], gathered[index].intensity);
        (point.value.max(traced) + FLOOR * point.mean).max(f64::MIN_POSITIVE)
    };
    let average = |value: &dyn Fn(usize) -> f64| (0..points.len()).map(|at| points[at].weight * value(at)).sum::<f64>();
    let residual = average(&|at| {
        ((points[at].value - gathered[at].intensity) / scale(at)).powi(2) - (gathered[at].noise / scale(at)).powi(2)
    });
    let share = average(&|at| gathered[at].returned.sum() / scale(at));
    let gain = share / (1.0 - share).max(1.0 / GAIN);
    let believed = (DETAIL * gain).powi(2) * residual.max(INTERPOLATION * INTERPOLATION);

    let on_grid = |grid: usize, at: usize| corrections[grid].each_ref().map(|each| gathered[at].returned.dot(each));
    let (mut sums, mut unresolved) = (Vec::from_iter((0..points.len()).map(|at| on_grid(0, at))), 0.0);
    for grid in 1..corrections.len() {
        let detail = |at: usize| {
            let (fine, coarse) = (on_grid(grid, at), on_grid(grid - 1, at));
            std::array::from_fn(|replica| (fine[replica] - coarse[replica]) / scale(at))
        };
        let details: Vec<[f64; REPLICAS]> = (0..points.len()).map(detail).collect();
        let variance = average(&|at| variance_of_mean(details[at]));
        let expected = believed.max(average(&|at| mean(details[at]).powi(2)) - SHOWN * variance);
        let factor = if expected > 0.0 { expected / (expected + variance) } else { 0.0 };
        for (at, (sum, detail)) in sums.iter_mut().zip(details).enumerate() {
            (0..REPLICAS).for_each(|replica| sum[replica] += factor * detail[replica] * scale(at));
        }
        unresolved += (1.0 - factor).powi(2) * expected;
    }
    (sums, unresolved)
}

fn mean(values: [f64; REPLICAS]) -> f64 {
    values.iter().sum::<f64>() / REPLICAS as f64
}

fn variance_of_mean(values: [f64; REPLICAS]) -> f64 {
    values.iter().map(|value| (value - mean(values)).powi(2)).sum::<f64>() / (REPLICAS * (REPLICAS - 1)) as f64
}
