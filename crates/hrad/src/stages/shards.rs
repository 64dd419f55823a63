//! How a matrix is cut into shards, and which rank assembles or multiplies which.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use hrad_store::{Key, Name, Part};

use crate::error::Result;
use crate::session::Session;

/// The panels of a shard: a run along the cluster tree that holds its share of the cost.
pub(crate) fn panels(costs: &[f64], part: Part) -> Range<usize> {
    let total: f64 = costs.iter().sum();
    let boundary = |shards: u32| {
        if shards == part.count {
            return costs.len();
        }
        // A panel goes to the side that holds its middle.
        let mut left = total * f64::from(shards) / f64::from(part.count);
        let inside = |cost: &&f64| {
            left -= **cost;
            left + **cost / 2.0 > 0.0
        };
        costs.iter().take_while(inside).count()
    };
    boundary(part.number - 1)..boundary(part.number)
}

/// What the cache held at one moment. All ranks use the root's, so that they make the same plan.
pub(crate) struct Listing {
    /// Whether each archive is finished.
    files: BTreeMap<Name, bool>,
}

impl Listing {
    pub fn take(session: &Session) -> Result<Self> {
        // Whatever the ranks were writing is there by now.
        session.ranks.agree(Ok(()))?;
        let entries = if session.ranks.is_root() { session.store.entries()? } else { Vec::new() };
        let mut files: Vec<(bool, String)> =
            entries.iter().map(|file| (file.finished, file.name.to_string())).collect();
        // Where both a partial and a finished file exist, the later one counts.
        files.sort();
        let files = session.ranks.announce(files)?.into_iter();
        Ok(Self { files: files.filter_map(|(finished, name)| Some((Name::parse(&name)?, finished))).collect() })
    }

    pub fn has(&self, name: &Name) -> bool {
        self.files.get(name) == Some(&true)
    }

    /// The number of shards of the split of a matrix that is nearest to complete, if it has been begun.
    pub fn split(&self, key: Key, ranks: usize) -> Option<u32> {
        let mut finished = BTreeMap::<u32, u32>::new();
        for (name, &done) in self.files.iter().filter(|(name, _)| name.key == key) {
            // Work in progress is worth joining only if it has a shard for every rank.
            if done || name.part.count as usize >= ranks {
                *finished.entry(name.part.count).or_default() += u32::from(done);
            }
        }
        let merit = |&(count, done): &(u32, u32)| {
            let share = (u64::from(done) << 32) / u64::from(count);
            (share, (count as usize).is_multiple_of(ranks), count as usize >= ranks, Reverse(count))
        };
        finished.into_iter().max_by_key(merit).map(|(count, _)| count)
    }
}

/// The rank that assembles each of the missing `(band, shard)` pairs.
///
/// The bands of a shard stay together, since they share their geometry, unless that would leave ranks idle.
pub(crate) fn assemblers(missing: &[(usize, Part)], ranks: usize) -> Vec<usize> {
    let parts: BTreeSet<Part> = missing.iter().map(|&(_, part)| part).collect();
    let bands: BTreeSet<usize> = missing.iter().map(|&(band, _)| band).collect();
    let assembler = |&(band, part): &(usize, Part)| {
        let first = parts.range(..part).count();
        if parts.len() >= ranks {
            return first % ranks;
        }
        let team = (ranks - first).div_ceil(parts.len());
        first + parts.len() * (bands.range(..band).count() % team)
    };
    missing.iter().map(assembler).collect()
}

/// Which portion of a shard's panels `rank` multiplies, if any: all of them, unless ranks outnumber shards.
pub(crate) fn portion(shard: Part, rank: usize, ranks: usize) -> Option<Part> {
    let (index, count) = (shard.number as usize - 1, shard.count as usize);
    if count >= ranks {
        return (index * ranks / count == rank).then_some(Part::WHOLE);
    }
    let team = index * ranks / count..(index + 1) * ranks / count;
    team.contains(&rank).then(|| Part { number: (rank - team.start + 1) as u32, count: team.len() as u32 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_tile_the_panels_and_balance_their_cost() {
        let costs: Vec<f64> = (0..50).map(|panel| f64::from(1 + panel * panel % 7 + panel / 10)).collect();
        let (total, largest) = (costs.iter().sum::<f64>(), costs.iter().copied().fold(0.0, f64::max));
        for count in [1, 2, 3, 7, 50, 80] {
            let ranges: Vec<_> = Part::all(count).map(|part| panels(&costs, part)).collect();
            assert!(ranges.iter().cloned().flatten().eq(0..costs.len()));
            for range in ranges {
                assert!((costs[range].iter().sum::<f64>() - total / f64::from(count)).abs() <= largest);
            }
        }
    }

    #[test]
    fn every_panel_is_multiplied_once_and_no_rank_is_idle() {
        for (count, ranks) in (1..8).flat_map(|count| (1..8).map(move |ranks| (count, ranks))) {
            for shard in Part::all(count) {
                let portions: Vec<Part> = (0..ranks).filter_map(|rank| portion(shard, rank, ranks)).collect();
                assert!(!portions.is_empty() && Part::all(portions.len() as u32).eq(portions));
            }
            assert!((0..ranks).all(|rank| Part::all(count).any(|shard| portion(shard, rank, ranks).is_some())));
        }
    }

    #[test]
    fn bands_are_dealt_out_only_when_shards_are_too_few() {
        let missing: Vec<_> = (0..3).flat_map(|band| Part::all(2).map(move |part| (band, part))).collect();
        assert_eq!(assemblers(&missing, 1), [0; 6]);
        assert_eq!(assemblers(&missing, 2), [0, 1, 0, 1, 0, 1]);
        assert_eq!(assemblers(&missing, 5), [0, 1, 2, 3, 4, 1]);
    }
}
