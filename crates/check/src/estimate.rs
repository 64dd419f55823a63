//! From the rays' values to errors, with the rays' own noise taken out.

use crate::feedback::{Corrections, REPLICAS};
use crate::gather::{Gathered, mean, variance_of_mean};
use crate::points::Point;
use crate::posterior::Square;
use crate::{FLOOR, Quantity};

/// What a finer grid adds to the feedback is believed to be about this share of one step's residual, grown by the gain,
/// until its rays show more than `SHOWN` times their own variance.
const DETAIL: f64 = 0.5;
const SHOWN: f64 = 2.0;

/// Between the vertices, one step's residual is believed to be at least this.
const INTERPOLATION: f64 = 0.01;

/// The most by which a residual is believed to grow on its way back.
pub(crate) const GAIN: f64 = 20.0;

/// Two values agree if they are within so many standard errors.
const AGREEING: f64 = 2.0;

/// What a miss has beyond so many is certain.
const CERTAIN: f64 = 4.0;

/// One point's miss. All but `traced` and `scale` are shares of `scale`.
#[derive(Clone, Copy)]
pub(crate) struct Miss {
    pub traced: f64,
    /// The value nearest to the solution that the rays agree with, plus [`FLOOR`] of the mean.
    pub scale: f64,
    pub weight: f64,
    /// The solution minus the traced value.
    pub miss: f64,
    /// The variance from the point's own rays.
    pub own: f64,
    /// The variance that those rays add to [`Self::square`] if there is no error. One that strays far adds as much to the
    /// miss's square as to `own`, and so little to their difference.
    pub blur: f64,
    /// `own`, plus what no earlier look confirms of the miss. Rays that all pass a source look both wrong and sure.
    pub feared: f64,
    /// The variance from the feedback, which the points share.
    pub shared: f64,
}

impl Miss {
    /// The square of the error, without bias: noise adds its variance to the square of the miss. It may be negative.
    pub fn square(&self) -> f64 {
        self.miss * self.miss - self.own - self.shared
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
    pub square: Square,
    pub rms: f64,
    /// The standard error of that.
    pub noise: f64,
    /// The part of the mean square's variance that is the feedback's, and the part of that which no look can lessen.
    pub shared: f64,
    pub lasting: f64,
}

impl Estimate {
    /// `earlier` is what the look before found, or empty.
    pub fn new(points: &[Point], gathered: &[Gathered], earlier: &[Gathered], corrections: &Corrections) -> Self {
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

        let mut misses = Vec::new();
        // The feedback's noise moves the mean square along the misses, and by its own square.
        let (mut pulls, mut products) = ([0.0; REPLICAS], [[0.0; REPLICAS]; REPLICAS]);
        for (at, (point, &(traced, deviations))) in points.iter().zip(&traced).enumerate() {
            // Noise in the scale would make a chance shortfall count for more than a chance excess.
            let slack = AGREEING * gathered[at].noise(point);
            // And rays that all pass a source would make the miss look many times the value.
            let most = earlier.get(at).map_or(point.value.max(traced), |_| traced) + slack;
            let steady = point.value.max(traced - slack).min(most);
            let scale = (steady + floors[point.quantity as usize]).max(f64::MIN_POSITIVE);
            let (weight, deviations) = (point.weight, deviations.map(|deviation| deviation / scale));
            let (miss, own) = ((point.value - traced) / scale, (gathered[at].noise(point) / scale).powi(2));
            let unconfirmed = earlier.get(at).map_or(f64::INFINITY, |earlier| {
                ((earlier.intensity - gathered[at].intensity) / scale).powi(2)
                    - (AGREEING * earlier.noise(point) / scale).powi(2)
            });
            let shared = variance_of_mean(deviations);
            // A difference of two values has twice the variance of one.
            let surprise = 0.5 * (unconfirmed.min(miss * miss - shared) - AGREEING * AGREEING * own).max(0.0);
            let blur = 2.0 * own * own * (1.0 - gathered[at].lumpiness);
            misses.push(Miss { traced, scale, weight, miss, own, blur, feared: own + surprise, shared });
            for (k, deviation) in deviations.into_iter().enumerate() {
                pulls[k] += 2.0 * weight * miss * deviation;
                (0..k).for_each(|other| products[k][other] += weight * deviation * deviations[other]);
            }
        }

        let sum = |term: &dyn Fn(&Miss) -> f64| misses.iter().map(|each| each.weight * term(each)).sum::<f64>();
        let pairs = (REPLICAS * (REPLICAS - 1) / 2) as f64;
        let lasting =
            products.as_flattened().iter().map(|each| (each / pairs).powi(2)).sum::<f64>() + unresolved * unresolved;
        let shared_variance = lasting + sum(&|each| 4.0 * each.weight * each.own * each.shared);
        let shared_growth = variance_of_mean(pulls) / sum(&|each| each.miss * each.miss).max(f64::MIN_POSITIVE);
        // The errors are taken to lie where the misses exceed their noise.
        let excess = |each: &Miss| each.square().max(0.0);
        let square = Square {
            measured: sum(&Miss::square),
            variance: shared_variance + sum(&|each| each.weight * each.blur),
            growth: shared_growth
                + sum(&|each| 4.0 * each.weight * each.own * excess(each)) / sum(&excess).max(f64::MIN_POSITIVE),
        };
        let (rms, noise) = square.rms();
        // Noise at one point does not put in doubt what is certain at another.
        let rms = rms.max(sum(&|each| (each.miss.abs() - CERTAIN * each.noise()).max(0.0).powi(2)).sqrt());
        Self { misses, square, rms, noise, lasting, shared: shared_variance + shared_growth * rms * rms }
    }

    /// The variance of the mean square, if the misses that are not confirmed are chance.
    pub fn feared(&self) -> f64 {
        let unconfirmed = |each: &Miss| 4.0 * (each.weight * each.miss).powi(2) * (each.feared - each.own);
        self.square.doubt(self.rms).powi(2) + self.misses.iter().map(unconfirmed).sum::<f64>()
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
        let (point, gathered) = (&points[at], &gathered[at]);
        ((point.value - gathered.intensity) / scale(at)).powi(2) - (gathered.noise(point) / scale(at)).powi(2)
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
