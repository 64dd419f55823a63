//! A few directions that stand for many.

use std::collections::BinaryHeap;

use crate::Vector;

/// Neighbouring directions, taken as one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Merged {
    /// Their mean.
    pub toward: [f64; 3],
    /// The sum of their weights.
    pub weight: f64,
    /// Their places among all.
    pub members: Vec<usize>,
}

/// Merges unit vectors with weights above 0 into at most `limit`, by splitting the group that is spread most until there
/// are so many. If there are no more than that, each stays as it is.
pub fn merge(beams: &[([f64; 3], f64)], limit: usize) -> Vec<Merged> {
    let group = |members: Vec<usize>| {
        let weight: f64 = members.iter().map(|&member| beams[member].1).sum();
        let sum: Vector = members.iter().map(|&member| Vector::from(beams[member].0) * beams[member].1).sum();
        let toward = if let [alone] = members[..] { beams[alone].0 } else { sum.normalize().into() };
        Merged { toward, weight, members }
    };
    if beams.len() <= limit {
        return (0..beams.len()).map(|member| group(vec![member])).collect();
    }
    let offset = |member: usize, group: &Merged| Vector::from(beams[member].0) - Vector::from(group.toward);
    let spread = |group: &Merged| -> Vector {
        group.members.iter().map(|&member| offset(member, group).map(|x| x * x) * beams[member].1).sum()
    };
    let (mut groups, mut widest) = (vec![group((0..beams.len()).collect())], BinaryHeap::from([(0, 0)]));
    while let Some((_, index)) = widest.pop().filter(|_| groups.len() < limit) {
        let (whole, axis) = (&groups[index], spread(&groups[index]).imax());
        let mean =
            whole.members.iter().map(|&member| beams[member].0[axis] * beams[member].1).sum::<f64>() / whole.weight;
        let (low, high): (Vec<_>, Vec<_>) = whole.members.iter().partition(|&&member| beams[member].0[axis] < mean);
        if !low.is_empty() && !high.is_empty() {
            groups[index] = group(low);
            groups.push(group(high));
            widest.extend([index, groups.len() - 1].map(|index| (spread(&groups[index]).sum().to_bits(), index)));
        }
    }
    groups
}
