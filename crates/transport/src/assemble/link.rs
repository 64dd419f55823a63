//! One mirror image of a block's sources, and how much it can matter.

use std::f32::consts::PI;
use std::ops::Range;

use hrad_hmatrix::{Accuracy, LEAF};

use super::{BANDS, Job};
use crate::accuracy::{NEAR_MARGIN, TAIL_RAMP};
use crate::geometry::Bounds;
use crate::kernel::paths::{Paths, Query};
use crate::kernel::sources::Sources;
use crate::simd::bits;
use crate::space::layout::Part;

/// The radii within which a bent node is summed face by face: on a crest the faces that are turned to a target are also
/// the nearer ones, which no single point can tell. From aloft those errors have either sign, and only a spot minds them.
const BENT_RANGE: f32 = 4.0;

/// A cluster of targets and one of sources.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    pub(super) sources: &'a Sources<'a>,
    pub(super) target: usize,
    pub(super) source: usize,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    pub(super) image: usize,
    /// The product of its reflectances, once it is known that nothing is in the way.
    pub(super) clear: Option<f32>,
    /// Whether it is known that a shadow crosses this very block.
    pub(super) crossed: bool,
    /// See [`Sources::share`].
    pub(super) share: f32,
    /// The gap between the boxes, and about the length of its shortest paths.
    pub(super) gap: f32,
    pub(super) distance: f32,
    /// The size of a typical entry with no attenuation and no window.
    pub(super) typical: f32,
    /// Whether the tail takes a part of it.
    pub(super) fading: bool,
    /// How many more times its block is to be split before it is tried again.
    pub(super) wait: u32,
}

/// The bands and the laws of emission that a block is still wanted for: bit `2 band`, and the next for the cosine.
#[derive(Clone, Copy, Default)]
pub(super) struct Channels(u64);

impl Channels {
    pub(super) fn each(self, sources: &Sources) -> impl Iterator<Item = (usize, Part)> + use<> {
        let parts = if sources.walls { [Part::Isotropic, Part::Cosine] } else { [Part::Volume; 2] };
        bits(self.0).map(move |bit| (bit / 2, parts[bit % 2]))
    }

    /// Those in which a block's sources may emit.
    pub(super) fn emitted(self, job: &Job, block: Block) -> Self {
        /// The first part's bit of every band.
        const FIRST: u64 = u64::MAX / 3;
        let silent = block.parts().iter().enumerate().filter(|(_, part)| job.kernel.is_silent(**part, block.slots()));
        Self(silent.fold(self.0, |left, (index, _)| left & !(FIRST << index)))
    }

    pub(super) fn add(&mut self, band: usize, part: Part) {
        self.0 |= 1 << (2 * band + usize::from(part == Part::Cosine));
    }

    pub(super) fn count(self) -> u32 {
        self.0.count_ones()
    }
}

impl Block<'_> {
    pub(super) fn slots(&self) -> Range<usize> {
        self.sources.tree.clusters()[self.source].slots()
    }

    /// Whether a wall may stand between its sources. On a terrain there is no plate: a cluster falls apart only
    /// at the creases of the ground, or where the tree cuts a corner off the mesh.
    pub(super) fn is_divided(&self, job: &Job) -> bool {
        match job.kernel.sight.is_terrain() && self.sources.tree.clusters()[self.source].group().is_some() {
            true => self.sources.is_folded(self.source),
            false => self.sources.is_divided(self.source),
        }
    }

    /// Whether no wall can stand between the rows of a leaf.
    pub(super) fn has_joined_rows(&self, job: &Job) -> bool {
        job.targets.meshed.is_some_and(|tree| job.kernel.sight.is_terrain() || tree.is_joined(self.target))
    }

    pub(super) fn parts(&self) -> &'static [Part] {
        if self.sources.walls { &[Part::Isotropic, Part::Cosine] } else { &[Part::Volume] }
    }
}

impl Link {
    pub(super) fn new(image: usize) -> Self {
        Self { image, ..Self::default() }
    }

    /// The link as it is for this block; `None` if no light can pass.
    pub(super) fn measure(self, job: &Job, block @ Block { sources, target, source }: Block) -> Option<Self> {
        let (sight, targets, bounds) = (&job.kernel.sight, &job.targets.bounds[target], sources.bounds(source));
        let image = &sight.images.list[self.image];
        let seen = image.of(&bounds);
        // No mirror brings a source nearer.
        let gap = targets.distance(&seen).max(if sight.is_periodic { 0.0 } else { targets.distance(&bounds) });
        if gap >= sight.images.horizon || !sight.possible(image, targets, &bounds) {
            return None;
        }
        let mut nearest = gap;
        if job.targets.meshed.is_none() && job.targets.rows(target).len() == LEAF {
            let to = |row: usize| Bounds::around([job.targets.list[row].end.point]).distance(&seen);
            nearest = job.targets.rows(target).map(to).fold(f32::MAX, f32::min).max(gap);
        }
        let distance = (nearest + 0.5 * seen.half().norm()).max(0.5 * job.tuning.reach * sources.radius(source));
        let farthest = ((seen.centre() - targets.centre()).abs() + seen.half() + targets.half()).norm();
        let cosine = sources.cosine(source, image, targets, &seen, distance);
        let mass = sources.mass(source) / block.slots().len() as f32;
        Some(Self {
            image: self.image,
            clear: self.clear.or_else(|| sight.clear(image, targets, &seen).then_some(image.reflectance)),
            crossed: false,
            share: sources.share(source, targets, distance) * cosine * image.reflectance.sqrt(),
            gap,
            distance,
            typical: mass * cosine * cosine * image.reflectance / (4.0 * PI * farthest * farthest),
            fading: farthest > 0.5 * (1.0 + TAIL_RAMP) * sight.images.horizon,
            wait: self.wait.saturating_sub(1),
        })
    }

    /// Whether the rays have no share in it.
    pub(super) fn is_beyond_rays(&self, job: &Job, block: Block) -> bool {
        self.gap > NEAR_MARGIN * job.tuning.reach * block.sources.radius(block.source)
    }

    /// Whether it need not be right for a spot, whose own blocks would take its place. The sources have one group.
    pub(super) fn is_spotless(&self, job: &Job, block: Block) -> bool {
        let ordinary = job.spots.is_empty() && job.targets.meshed.is_some();
        ordinary && self.image == 0 && block.sources.is_tiled(block.source) && self.is_beyond_rays(job, block)
    }

    /// See [`BENT_RANGE`].
    pub(super) fn bent_range(&self, job: &Job, block: Block) -> f32 {
        if job.targets.aloft[block.target] && self.is_spotless(job, block) { 0.0 } else { BENT_RANGE }
    }

    /// Whether some of its sources are summed face by face.
    pub(super) fn is_by_faces(&self, job: &Job, block: Block) -> bool {
        self.image == 0 && self.gap < self.bent_range(job, block) * block.sources.bent_radius(block.source)
    }

    /// Where its entries go.
    pub(super) fn columns(&self, job: &Job, block: Block, part: Part) -> Range<usize> {
        let (layout, slots) = (job.kernel.layout, block.slots());
        let all = if self.is_spotless(job, block) { layout.spotless_columns(part) } else { layout.slot_columns(part) };
        all.start + slots.start..all.start + slots.end
    }

    pub(super) fn query(&self, job: &Job, sources: &Sources) -> Query {
        Query {
            image: self.image,
            reflectance: self.clear.unwrap_or(1.0),
            walls: sources.walls,
            oriented: job.targets.oriented,
            per_radius: job.tuning.reach.recip(),
            gradual: job.is_gradual(),
        }
    }
}

/// For each band, the least and the greatest optical depth at level 1 of some links, from the first source of a block to
/// its first target.
pub(super) fn depths<'l>(
    job: &Job,
    block: Block,
    links: impl Iterator<Item = &'l Link>,
    paths: &mut Paths,
) -> [[f32; 2]; BANDS] {
    let (row, first, mut depths) = (job.targets.rows(block.target).start, block.slots().start, [[0.0; 2]; BANDS]);
    paths.clear();
    links.for_each(|link| _ = paths.push_row(job.between(), link.query(job, block.sources), row, first..first + 16));
    for (index, band) in job.bands.list.iter().enumerate() {
        depths[index] = match index > 0 && job.bands.list[index - 1].matter.index == band.matter.index {
            true => depths[index - 1],
            false => (0..paths.len())
                .map(|link| paths.depth(job.between(), link, band.matter))
                .fold([f32::MAX, 0.0], |[least, most], depth| [least.min(depth), most.max(depth)]),
        };
    }
    depths
}

/// The error allowed in a block of these links. `attenuation` is that of its fading links, and `strength` the band's
/// factor on the entries.
pub(super) fn accuracy(job: &Job, links: &[Link], relative: f32, strength: f32, attenuation: f32) -> Accuracy {
    // Where the window closes, entries fall to zero, and only their error against the whole kernel matters.
    let faintest = job.tuning.faintest();
    let floor =
        |link: &Link| link.typical * if link.fading { (relative * attenuation).max(faintest) } else { faintest };
    Accuracy { relative, absolute: links.iter().map(floor).sum::<f32>() * strength }
}
