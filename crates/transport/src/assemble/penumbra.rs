//! Shadows between two leaves, entry by entry, with as many lines of sight to a node's hat as its entry is worth.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use hrad_hmatrix::LEAF;

use super::Job;
use super::link::{Block, Link};
use crate::geometry::{Bounds, scramble};
use crate::kernel::paths::{Path, Query, WideEnd, weigh};
use crate::sight::screen::Screen;
use crate::simd::{End, Mask, Wide, load, splat};

/// The most lines to a node.
const MOST_LINES: usize = 256;
/// Nodes this near, as a share of their radius, have hats that overlap.
const OVERLAP: f32 = 0.7;
/// Packets of targets in a leaf.
const PACKETS: usize = LEAF / 16;

/// The lines for a packet of paths, if one line may stand for a weight of `worth`.
#[inline(always)]
fn lines<S: Simd>(weights: f32x16<S>, worth: f32) -> usize {
    ((weights.reduce_max() / worth) as usize).clamp(1, MOST_LINES).next_power_of_two()
}

fn seed(block: Block, node: usize, image: usize) -> u64 {
    (block.target as u64) << 40 ^ ((block.slots().start + node) as u64) << 12 ^ (image as u64) << 2
}

/// Dims the direct paths of a block, which come source by source. One line stands for a weight of at most `worth`.
pub(super) fn dim_direct(job: &Job, block: Block, link: &Link, worth: f32, screen: &mut Screen, paths: &mut [Path]) {
    let (rows, list) = (job.targets.rows(block.target), &job.targets.list);
    // A screen is of use for rows that are close together, which probes are not.
    let together = if job.targets.meshed.is_some() { LEAF } else { 1 };
    for first in rows.step_by(together).filter(|&row| together > 1 || !job.targets.is_padding(row)) {
        let bounds = Bounds::around(list[first..first + together].iter().map(|target| target.end.point));
        job.kernel.sight.screen(0, &bounds, &block.sources.hats_of(block.source), screen);
        let is_bent = link.is_by_faces(job, block);
        if is_bent || !screen.is_empty() {
            dim_rows(job, (block, link, worth), (&bounds, ((1 << together) - 1) << (first % LEAF)), screen, paths);
        }
    }
}

/// The same for the rows within a box, given as bits, for which the screen was gathered.
fn dim_rows(
    job: &Job,
    (block, link, worth): (Block, &Link, f32),
    (bounds, rows): (&Bounds, u64),
    screen: &mut Screen,
    paths: &mut [Path],
) {
    let (sources, query) = (block.sources, link.query(job, block.sources));
    let targets = job.targets.ends.packets(job.targets.rows(block.target));
    let bent_range = link.bent_range(job, block);
    let (mut spread, mut hidden, spotless) = (Vec::new(), Vec::new(), link.is_spotless(job, block));
    dispatch!(Level::new(), simd => {
        let (zero, mut own) = (splat(simd, 0.0), [Mask::from_bitmask(simd, 0); PACKETS]);
        for (packet, own) in own.iter_mut().enumerate() {
            *own = Mask::from_bitmask(simd, rows >> (16 * packet) & 0xffff);
        }
        for (node, (slot, paths)) in block.slots().zip(paths.chunks_exact_mut(PACKETS)).enumerate() {
            let mut heaviest = zero;
            for (path, own) in paths.iter().zip(own) {
                heaviest = heaviest.max(own.select(load(simd, &path.weight), zero));
            }
            if !heaviest.simd_gt(0.0).any_true() {
                continue;
            }
            let by_faces = sources.is_bent(slot) && bounds.distance(&sources.hats[slot]) * sources.ends.get(slot).sharpness < bent_range;
            let (count, middle) = (lines(heaviest, worth), [End { point: sources.middles[slot], ..End::default() }]);
            let (mut points, around) = match sources.samples(slot) {
                _ if spotless && count == 1 && !by_faces => (&middle[..], Bounds::around([middle[0].point])),
                samples if count > samples.len() => (&[][..], sources.hats[slot]),
                samples => (samples, sources.around_samples[slot]),
            };
            if !screen.sift(simd, bounds, &around) && !by_faces {
                continue;
            }
            if points.is_empty() {
                sources.spread(slot, count, seed(block, node, 0), &mut spread);
                points = &spread;
            }
            hidden.resize(points.len(), 0);
            for ((packet, path), own) in targets.iter().zip(paths).zip(own) {
                let (target, hidden) = (WideEnd::load(simd, packet), &mut hidden[..]);
                let wanted = own & load(simd, &path.weight).simd_gt(0.0);
                if !wanted.any_true() {
                    continue;
                }
                screen.hide(simd, (target.point, wanted), points, hidden);
                let (by_any, by_all) = hidden.iter().fold((0, !0), |(any, all), &each| (any | each, all & each));
                let passes = |hidden: u16| Mask::from_bitmask(simd, hidden.into()).select(zero, splat(simd, 1.0));
                if by_any == by_all && (!by_faces || by_all == wanted.to_bitmask() as u16) {
                    path.weight = *(load(simd, &path.weight) * passes(by_all));
                } else {
                    let mut summed = *path;
                    sum_over_hat(simd, job, query, (target, points), (passes(by_all), by_faces), &mut summed, #[inline(always)] |index, _, _| passes(hidden[index]));
                    path.weight = *wanted.select(load(simd, &summed.weight), load(simd, &path.weight));
                    path.aspect = *wanted.select(load(simd, &summed.aspect), load(simd, &path.aspect));
                }
            }
        }
    });
}

/// The same for the paths by way of mirrors. Their lines are dear, so a hat gets more than one only at the edge of a
/// shadow, or where there may be `slits`.
pub(super) fn dim_mirrored(job: &Job, block: Block, link: &Link, (worth, slits): (f32, bool), paths: &mut [Path]) {
    let (sources, first, sight) = (block.sources, block.slots().start, &job.kernel.sight);
    let (image, query) = (&sight.images.list[link.image], link.query(job, sources));
    let targets = job.targets.ends.packets(job.targets.rows(block.target));
    let mut spread: Vec<End> = Vec::new();
    dispatch!(Level::new(), simd => {
        // One line to each node; and for each packet the nodes that some row sees, and that some row does not.
        let (mut middles, mut seen, mut hidden) = ([[[0.0; 16]; PACKETS]; LEAF], [0u32; PACKETS], [0u32; PACKETS]);
        for (index, path) in paths.iter().enumerate() {
            let (node, packet) = (index / PACKETS, index % PACKETS);
            let wanted = load(simd, &path.weight).simd_gt(0.0);
            if wanted.any_true() {
                let aim = sources.aim(first + node, link.image, scramble(seed(block, node, link.image) + packet as u64));
                let aim = Wide::splat(simd, &(image.linear * aim + image.shift));
                let passes = sight.passes(simd, link.image, Wide::load(simd, &targets[packet].point), aim, wanted);
                middles[node][packet] = *passes;
                seen[packet] |= u32::from(passes.simd_gt(0.0).any_true()) << node;
                hidden[packet] |= u32::from((passes.simd_eq(0.0) & wanted).any_true()) << node;
            }
        }
        let crossed = (0..PACKETS).any(|packet| seen[packet] != 0 && hidden[packet] != 0);

        for (node, paths) in paths.chunks_exact_mut(PACKETS).enumerate() {
            let (own, mut overlapping) = (sources.ends.get(first + node), 0);
            for (half, packet) in sources.ends.packets(block.slots()).iter().enumerate().filter(|_| crossed) {
                let step = Wide::load(simd, &packet.point).minus(Wide::splat(simd, &own.point));
                overlapping |= (step.dot(step).simd_lt((OVERLAP / own.sharpness).powi(2)).to_bitmask() as u32) << (16 * half);
            }
            spread.clear();
            for (packet, path) in paths.iter_mut().enumerate() {
                let on_edge = seen[packet] & overlapping != 0 && hidden[packet] & overlapping != 0;
                let (count, middle) = (lines(load(simd, &path.weight), worth / image.reflectance), load(simd, &middles[node][packet]));
                if count == 1 || !(on_edge || slits) {
                    path.weight = *(load(simd, &path.weight) * middle);
                    continue;
                }
                if spread.len() < count {
                    sources.spread(first + node, count, seed(block, node, link.image), &mut spread);
                }
                let target = WideEnd::load(simd, &targets[packet]);
                sum_over_hat(simd, job, query, (target, &spread), (middle, false), path, #[inline(always)] |_, source, wanted| {
                    sight.passes(simd, link.image, target.point, source, wanted)
                });
            }
        }
    });
}

/// Gives each path that is partly hidden, or `always`, the sum over the points of its hat. `passes` gets a point's index, its image
/// and the targets that it faces; `otherwise` is what passes to a target that none faces.
#[inline(always)]
fn sum_over_hat<S: Simd>(
    simd: S,
    job: &Job,
    query: Query,
    (target, points): (WideEnd<S>, &[End]),
    (otherwise, always): (f32x16<S>, bool),
    path: &mut Path,
    passes: impl Fn(usize, Wide<S>, Mask<S>) -> f32x16<S>,
) {
    let zero = splat(simd, 0.0);
    let (mut sum, mut aspect, mut brightest, mut blocked) =
        (zero, zero, zero, Mask::from_bitmask(simd, if always { 0xffff } else { 0 }));
    for (index, end) in points.iter().enumerate() {
        let source = WideEnd::splat(simd, end).seen(job.kernel, query);
        let [share, cosine, _] = weigh(simd, job.kernel, query, target, source);
        let wanted = share.simd_gt(0.0);
        if wanted.any_true() {
            let passed = wanted.select(passes(index, source.point, wanted), zero);
            (sum, aspect) = (passed.mul_add(share, sum), (passed * share).mul_add(cosine, aspect));
            (brightest, blocked) = (brightest.max(passed), blocked | wanted & passed.simd_eq(0.0));
        }
    }
    // A hat that is seen whole keeps the rule of points, which has no noise.
    let whole = load(simd, &path.weight) * brightest.simd_gt(0.0).select(brightest, otherwise);
    path.weight = *blocked.select(sum, whole);
    path.aspect = *blocked.select(aspect / sum.max(f32::MIN_POSITIVE), load(simd, &path.aspect));
}
