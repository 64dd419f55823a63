//! How many rays each point gets at the next look.

use std::collections::BinaryHeap;

use crate::estimate::{Estimate, Miss};
use crate::gather::{Both, Gathered};
use crate::shortlist::claim;

/// Each raise multiplies the rays of one kind at one point by this.
const RAISE: f64 = 1.5;

/// The variance falls as the rays to these powers. It is 1 for rays at random, 1.5 for even ones along an edge, and more
/// for patches, which crowd toward the edges.
const ORDERS: Both<f64> = [1.6, 1.25];

/// A point's variance is taken to be its own plus this share of a typical one, since few rays most often understate it.
const POOLED: f64 = 0.3;

/// One point's rays, and what they are expected to cost and to leave.
struct Forecast {
    rays: Both<f64>,
    steps: Both<f64>,
    variances: Both<f64>,
    weight: f64,
    /// The square of its error.
    square: f64,
}

impl Forecast {
    /// The variance of its term of the mean square.
    fn doubt(&self, variance: f64) -> f64 {
        self.weight * self.weight * variance * (4.0 * self.square + 2.0 * variance)
    }

    /// What a raise takes off that, and what it costs.
    fn offer(&self, kind: usize) -> (f64, f64) {
        let (now, saved) =
            (self.variances[0] + self.variances[1], self.variances[kind] * (1.0 - RAISE.powf(-ORDERS[kind])));
        (self.doubt(now) - self.doubt(now - saved), (RAISE - 1.0) * self.steps[kind])
    }
}

/// Raises the `rays` wherever that sharpens the mean square most for its cost, until the variance that they leave in it
/// is expected to be `wanted`, or the look to take `steps`.
pub(crate) fn plan(rays: &mut [Both<usize>], gathered: &[Gathered], estimate: &Estimate, wanted: f64, steps: f64) {
    // The same for the mean square, of which only what is beyond its noise is taken to last.
    let typical = (estimate.rms.powi(2) - estimate.feared().sqrt()).max(0.0);
    let forecast = |((rays, gathered), miss): ((&Both<usize>, &Gathered), &Miss)| {
        let (steps, seen) = (gathered.steps.map(|steps| steps as f64), gathered.variances[0] + gathered.variances[1]);
        // Either kind of ray may have missed what a new miss stands for.
        let variance = |kind: usize| {
            let own = if seen > 0.0 { miss.own * gathered.variances[kind] / seen } else { 0.0 };
            own + (miss.feared - miss.own) * steps[kind] / (steps[0] + steps[1])
        };
        // One point's own square is too noisy to go by alone.
        let confirmed = (miss.square() - 2.0 * (miss.feared - miss.own) - miss.own).max(0.0);
        let square = 0.5 * (confirmed + typical);
        let (rays, variances) = (rays.map(|rays| rays as f64), [0, 1].map(variance));
        let weight = claim(miss, estimate.misses.len());
        Forecast { rays, steps, variances, weight, square }
    };
    let mut forecasts: Vec<Forecast> = rays.iter().zip(gathered).zip(&estimate.misses).map(forecast).collect();
    for kind in 0..2 {
        let mut used: Vec<&mut Forecast> = forecasts.iter_mut().filter(|each| each.steps[kind] > 0.0).collect();
        let typical = used.iter().map(|each| each.variances[kind].sqrt()).sum::<f64>() / used.len() as f64;
        used.iter_mut().for_each(|each| each.variances[kind] += POOLED * typical * typical);
    }
    let mut doubt: f64 = forecasts.iter().map(|each| each.doubt(each.variances[0] + each.variances[1])).sum();
    let mut left = steps - forecasts.iter().flat_map(|each| each.steps).sum::<f64>();

    // The worth is positive, so its bits sort as it does.
    let best = |each: &Forecast, index: usize| {
        let worths = [0, 1].map(|kind| (each.offer(kind), kind)).map(|((gain, cost), kind)| (gain / cost, kind));
        worths.into_iter().filter(|it| it.0 > 0.0).map(|(worth, kind)| (worth.to_bits(), index, kind)).max()
    };
    let mut queue: BinaryHeap<_> = forecasts.iter().enumerate().filter_map(|(index, each)| best(each, index)).collect();
    while doubt > wanted
        && let Some((_, index, kind)) = queue.pop()
    {
        let each = &mut forecasts[index];
        let (gain, cost) = each.offer(kind);
        if cost <= left {
            (doubt, left) = (doubt - gain, left - cost);
            each.rays[kind] *= RAISE;
            each.steps[kind] *= RAISE;
            each.variances[kind] *= RAISE.powf(-ORDERS[kind]);
            queue.extend(best(each, index));
        }
    }
    rays.iter_mut().zip(forecasts).for_each(|(rays, each)| *rays = each.rays.map(|rays| rays as usize));
}
