//! Which of the points of the first look are looked at closely.
//!
//! An error is often at a few vertices, which a small sample would miss, or find and take for many. So the first look has
//! more points than can be traced precisely. Those that seem wrong are then the most likely to be kept, and weigh less
//! for it.

use fastrand::Rng;

use crate::estimate::Miss;

/// The share of the places that goes by the misses. The rest is drawn evenly, since a first look is noisy.
const BY_MISS: f64 = 0.45;

/// A point that has no weight in the mean square may yet be the worst. It counts with this share of an even one.
const WEIGHTLESS: f64 = 0.3;

/// The weight with which a point, of `count`, claims rays or a place.
pub(crate) fn claim(miss: &Miss, count: usize) -> f64 {
    if miss.weight > 0.0 { miss.weight } else { WEIGHTLESS / count as f64 }
}

/// About `count` of the points, each with its new weight. Those add up to 1.
pub(crate) fn shortlist(misses: &[Miss], count: usize) -> Vec<(usize, f64)> {
    let excess = |each: &Miss| claim(each, misses.len()) * (each.miss * each.miss - each.own).max(0.0);
    let total: f64 = misses.iter().map(excess).sum();
    let by_miss = |each: &Miss| if total.is_normal() { BY_MISS * excess(each) / total } else { 0.0 };
    let shares: Vec<f64> = misses.iter().map(|each| by_miss(each) + (1.0 - BY_MISS) / misses.len() as f64).collect();

    let mut random = Rng::with_seed(crate::seed([misses.len() as u64, count as u64]));
    let (mut reached, mut kept) = (random.f64(), Vec::new());
    for (index, chance) in chances(&shares, count).into_iter().enumerate() {
        reached += chance;
        if reached >= 1.0 {
            reached -= 1.0;
            kept.push((index, misses[index].weight / chance));
        }
    }
    let total = kept.iter().map(|each| each.1).sum::<f64>().max(f64::MIN_POSITIVE);
    kept.into_iter().map(|(index, weight)| (index, weight / total)).collect()
}

/// Chances that add up to `count`, in proportion to `shares` except that none is above 1.
fn chances(shares: &[f64], count: usize) -> Vec<f64> {
    let mut sorted = shares.to_vec();
    sorted.sort_by(|a, b| b.total_cmp(a));
    let (mut rest, mut factor) = (sorted.iter().sum::<f64>(), f64::INFINITY);
    for (certain, share) in sorted.iter().enumerate().filter(|_| count < shares.len()) {
        factor = (count - certain) as f64 / rest;
        if factor * share <= 1.0 {
            break;
        }
        rest -= share;
    }
    shares.iter().map(|share| (factor * share).min(1.0)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_few_that_are_wrong_are_kept_and_stand_only_for_themselves() {
        let miss = |index: usize| {
            let miss = if index % 100 == 7 { 0.3 } else { 0.01 };
            Miss { traced: 1.0, scale: 1.0, weight: 1.0 / 400.0, miss, own: 0.0, blur: 0.0, feared: 0.0, shared: 0.0 }
        };
        let misses: Vec<Miss> = (0..400).map(miss).collect();
        let kept = shortlist(&misses, 50);
        assert!((49..=51).contains(&kept.len()));
        let wrong: Vec<f64> = kept.iter().filter(|each| each.0 % 100 == 7).map(|each| 400.0 * each.1).collect();
        assert!(wrong.len() == 4 && wrong.iter().all(|weight| (weight - 1.0).abs() < 0.05), "{wrong:?}");
        assert_eq!(shortlist(&misses, 400).len(), 400);
    }
}
