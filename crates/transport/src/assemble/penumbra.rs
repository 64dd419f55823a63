//! Shadows between two leaves, entry by entry, with as many lines of sight to a node's hat as its entry is worth.

use fearless_simd::{Level, dispatch, prelude::*};
use hrad_hmatrix::LEAF;

use super::Job;
use super::link::{Block, Link};
use crate::geometry::scramble;
use crate::kernel::paths::{Path, WideEnd, weigh};
use crate::simd::{End, Mask, Wide, load, splat};

/// The lines to a wall's node that the edge of a shadow crosses, however little it seems to matter: a spot of a few
/// cells there may be all that shines. And the most lines to any node.
const LINES: [usize; 2] = [4, 256];
/// Nodes this near, as a share of their radius, have hats that overlap.
const OVERLAP: f32 = 0.7;
/// Packets of targets in a leaf.
const PACKETS: usize = LEAF / 16;

/// Dims the paths of a block, which come source by source. One line of sight stands for a weight of at most `worth`.
pub(super) fn dim(job: &Job, block: Block, link: &Link, (worth, slits): (f32, bool), paths: &mut [Path]) {
    let (sources, first, sight) = (block.sources, block.slots().start, &job.kernel.sight);
    let (image, query) = (&sight.images.list[link.image], link.query(job, sources));
    let targets = job.targets.ends.packets(job.targets.rows(block.target));
    let least = if sources.walls && link.image == 0 { LINES[0] } else { 1 };
    let seed = |node: usize| (block.target as u64) << 40 ^ ((first + node) as u64) << 12 ^ (link.image as u64) << 2;
    let mut spread: Vec<End> = Vec::new();
    dispatch!(Level::new(), simd => {
        // One line to each node's middle; and for each packet the nodes that some row sees, and that some row does not.
        let (mut middles, mut seen, mut hidden) = ([[[0.0; 16]; PACKETS]; LEAF], [0u32; PACKETS], [0u32; PACKETS]);
        for (index, path) in paths.iter().enumerate() {
            let (node, packet) = (index / PACKETS, index % PACKETS);
            let wanted = load(simd, &path.weight).simd_gt(0.0);
            if wanted.any_true() {
                let middle = Wide::splat(simd, &(image.linear * sources.aim(first + node, link.image, scramble(seed(node) + packet as u64)) + image.shift));
                let passes = sight.passes(simd, link.image, Wide::load(simd, &targets[packet].point), middle, wanted);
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
                let weight = load(simd, &path.weight);
                let need = (weight.reduce_max() * image.reflectance / worth) as usize;
                let on_edge = seen[packet] & overlapping != 0 && hidden[packet] & overlapping != 0;
                let lines = if on_edge { need.max(least) } else if slits { need } else { 0 };
                if lines < 2 || weight.reduce_max() == 0.0 {
                    path.weight = *(weight * load(simd, &middles[node][packet]));
                    continue;
                }
                if spread.len() < lines.min(LINES[1]) {
                    sources.spread(first + node, lines.next_power_of_two().min(LINES[1]), seed(node), &mut spread);
                }
                let (target, zero) = (WideEnd::load(simd, &targets[packet]), splat(simd, 0.0));
                let (mut sum, mut aspect, mut brightest, mut blocked) = (zero, zero, zero, Mask::from_bitmask(simd, 0));
                for end in &spread {
                    let source = WideEnd::splat(simd, end).seen(job.kernel, query);
                    let [share, cosine, _] = weigh(simd, job.kernel, query, target, source);
                    let wanted = share.simd_gt(0.0);
                    if wanted.any_true() {
                        let passes = sight.passes(simd, link.image, target.point, source.point, wanted);
                        (sum, aspect) = (passes.mul_add(share, sum), (passes * share).mul_add(cosine, aspect));
                        (brightest, blocked) = (brightest.max(passes), blocked | wanted & passes.simd_eq(0.0));
                    }
                }
                // A hat that is seen whole keeps the rule of points, which has no noise.
                let whole = brightest.simd_gt(0.0).select(brightest, load(simd, &middles[node][packet]));
                path.weight = *blocked.select(sum, weight * whole);
                path.aspect = *blocked.select(aspect / sum.max(f32::MIN_POSITIVE), load(simd, &path.aspect));
            }
        }
    });
}
