//! Which rows share their rays, in each band.

use super::Tail;
use crate::accuracy::{OPAQUE_RAMP, RADIUS, TAIL_RAMP};
use crate::assemble::Job;
use crate::kernel::Opacity;
use crate::kernel::matter::Matter;
use crate::simd::bits;

/// A cluster of rows is split down to this share of the distance over which the tail varies, or to this size; and a
/// leaf that is twice as wide is not fitted.
const FIT_SIZE: [f32; 2] = [0.3, 0.25];
/// A cluster of rows is not fitted if a rim is within this many times its size.
const RIM_CLEARANCE: f32 = 1.0;
/// Nor if some cells are opaque and its own differ by more than this factor. The fit would lend the rows in the dark, of
/// either sign, more light than diffusion brings them.
const CONTRAST: f32 = 3.0;

/// Rows that are fitted together, or a leaf of rows that each have their own rays.
pub(super) struct Cluster {
    pub(super) index: usize,
    pub(super) is_fitted: bool,
    /// The bands in which that is so, as bits.
    pub(super) bands: u64,
}

/// Each band's clusters come in the order in which they would without the others.
pub(super) fn choose(tail: &Tail, job: &Job) -> Vec<Cluster> {
    let (targets, sight) = (job.targets, &job.kernel.sight);
    let ranges: Vec<_> = job.bands.list.iter().map(|band| Ranges::new(tail, job, band.matter)).collect();
    let (mut stack, mut clusters) = (vec![(targets.root, u64::MAX >> (64 - ranges.len()))], Vec::new());
    while let Some((index, bands)) = stack.pop() {
        let cluster = &targets.tree.clusters()[index];
        let is_open = !tail.has_shadows
            && targets.meshed.is_some_and(|tree| tree.is_joined(index))
            && !sight.is_near_rim(&targets.bounds[index], RIM_CLEARANCE * cluster.diameter());
        let is_smooth = |&band: &usize| {
            // In a column the tail carries direct light too, which a thick medium makes steep.
            let is_direct = TAIL_RAMP * sight.images.horizon < 0.5;
            let steep = if is_direct { job.bands.list[band].matter.densest / 1.5 } else { 0.0 };
            let size = match cluster.children() {
                Some(_) => (FIT_SIZE[0] * tail.blur.scale).min(FIT_SIZE[1]).min(1.0 / steep),
                None => 2.0 * FIT_SIZE[0] * tail.blur.scale,
            };
            is_open && cluster.diameter() <= size && ranges[band].is_even(job, band, index)
        };
        let smooth = bits(bands).filter(is_smooth).fold(0, |smooth, band| smooth | 1 << band);
        clusters.extend((smooth != 0).then_some(Cluster { index, is_fitted: true, bands: smooth }));
        match (bands & !smooth, cluster.children()) {
            (0, _) => {}
            (rest, Some(halves)) => stack.extend(halves.map(|half| (half, rest))),
            (rest, None) => clusters.push(Cluster { index, is_fitted: false, bands: rest }),
        }
    }
    clusters
}

/// For each leaf of rows, the least and the greatest extinction of its cells; none where that does not matter.
struct Ranges(Vec<[f32; 2]>);

impl Ranges {
    fn new(tail: &Tail, Job { kernel, targets, bands, .. }: &Job, matter: &Matter) -> Self {
        let of_leaf = |&leaf: &usize| {
            let rows = targets.list[targets.rows(leaf)].iter();
            let cells = rows.flat_map(|row| kernel.cells.star.of(row.origin.vertex as usize));
            span(cells.map(|&cell| [matter.medium.corners[cell as usize].iter().sum::<f32>(); 2]))
        };
        let matters = bands.opacity != Opacity::Thin && !tail.has_shadows;
        Self(targets.leaves.iter().filter(|_| matters).map(of_leaf).collect())
    }

    /// See [`CONTRAST`].
    fn is_even(&self, job: &Job, band: usize, cluster: usize) -> bool {
        let rows = job.targets.rows(cluster);
        self.0.get(rows.start / hrad_hmatrix::LEAF..rows.end / hrad_hmatrix::LEAF).is_none_or(|leaves| {
            let [least, most] = span(leaves.iter().copied());
            let cell = job.targets.list[rows.start].reach / (job.tuning.reach * RADIUS);
            let is_clear = job.is_gradual() && job.bands.list[band].level * most / 4.0 * cell < OPAQUE_RAMP[0];
            is_clear || most <= CONTRAST * least
        })
    }
}

fn span(ranges: impl Iterator<Item = [f32; 2]>) -> [f32; 2] {
    ranges.fold([f32::MAX, 0.0], |[least, most], [low, high]| [least.min(low), most.max(high)])
}
