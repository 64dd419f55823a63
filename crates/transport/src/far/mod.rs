//! The far field: the walk down the block tree, which settles each mirror image at the highest level that it can.
//!
//! Blocks overlap. A distant image is settled near the root, in a few large blocks of low rank that it shares with
//! the other distant ones, so the cost hardly grows with their number.

mod clear;
pub(crate) mod paths;
mod shaded;
pub(crate) mod shadows;

use hrad_hmatrix::{Accuracy, Compressor, LEAF, Precision, Strip, admissible, split};

use self::paths::Paths;
use self::shadows::{Shadow, View};
use crate::Scene;
use crate::geometry::Bounds;
use crate::geometry::sight::bits;
use crate::layout::Part;
use crate::sources::Sources;
use crate::targets::Targets;
use crate::tuning::{ETA_SHADED, FAINTEST, NEAR_MARGIN, RETRY_AFTER, SMALL_BLOCK, TAIL_RAMP, Tuning};

/// One image of a block's sources.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub(crate) image: usize,
    /// The product of its reflectances, once it is known that nothing is in the way.
    pub(crate) clear: Option<f32>,
    /// See [`Sources::share`].
    pub(crate) share: f32,
    /// About the length of its shortest paths.
    pub(crate) distance: f32,
    /// The size of a typical entry with no attenuation and no window.
    typical: f32,
    /// Whether the tail takes a part of it.
    fading: bool,
    /// How many more times its block is to be split before it is tried again.
    wait: u32,
}

/// A block of two leaves that are within reach, which the near field finishes.
pub(crate) struct Neighbour {
    pub(crate) walls: bool,
    pub(crate) source: usize,
    pub(crate) links: Vec<Link>,
}

/// The bands and the laws of emission that a block is still wanted for: bit `2 band`, and the next for the cosine.
#[derive(Clone, Copy)]
pub(crate) struct Channels(u64);

impl Channels {
    /// The most bands that are assembled together.
    pub(crate) const BANDS: usize = 32;

    fn each(self, sources: &Sources) -> impl Iterator<Item = (usize, Part)> + use<> {
        let parts = if sources.walls { [Part::Isotropic, Part::Cosine] } else { [Part::Volume; 2] };
        bits(self.0).map(move |bit| (bit / 2, parts[bit % 2]))
    }

    fn add(&mut self, band: usize, part: Part) {
        self.0 |= 1 << (2 * band + usize::from(part == Part::Cosine));
    }
}

/// The work on one panel, for several bands.
pub(crate) struct Assembly<'a> {
    pub(crate) scene: &'a Scene<'a>,
    pub(crate) tuning: &'a Tuning,
    pub(crate) targets: &'a Targets<'a>,
    pub(crate) levels: &'a [f32],
    /// By band.
    pub(crate) strips: Vec<Strip>,
    /// By leaf of the panel.
    pub(crate) neighbours: Vec<Vec<Neighbour>>,
    pub(crate) compressor: Compressor,
    pub(crate) paths: Paths,
    entries: Vec<f32>,
}

impl<'a> Assembly<'a> {
    pub(crate) fn new(scene: &'a Scene<'a>, tuning: &'a Tuning, targets: &'a Targets<'a>, levels: &'a [f32]) -> Self {
        Self {
            scene,
            tuning,
            targets,
            levels,
            strips: vec![Strip::default(); levels.len()],
            neighbours: targets.leaves.iter().map(|_| Vec::new()).collect(),
            compressor: Compressor::default(),
            paths: Paths::default(),
            entries: Vec::new(),
        }
    }

    /// Stores every block that is out of reach, and lists the others.
    pub(crate) fn far_field(&mut self) {
        let link = |image| Link { image, clear: None, share: 0.0, distance: 0.0, typical: 0.0, fading: false, wait: 0 };
        let links: Vec<Link> = (0..self.scene.sight.images.list.len()).map(link).collect();
        let (mut volume, mut walls) = (Channels(0), Channels(0));
        for (band, &level) in self.levels.iter().enumerate() {
            walls.add(band, Part::Isotropic);
            walls.add(band, Part::Cosine);
            if level > 0.0 {
                volume.add(band, Part::Volume);
            }
        }
        for (sources, channels) in [(&self.scene.volume, volume), (&self.scene.walls, walls)] {
            if channels.0 != 0 {
                self.visit(sources, [self.targets.root, 0], &links, channels);
            }
        }
    }

    pub(crate) fn precision(&self) -> Precision {
        if self.tuning.single_precision { Precision::Single } else { Precision::Half }
    }

    fn visit(&mut self, sources: &Sources, block @ [target, source]: [usize; 2], links: &[Link], channels: Channels) {
        let (rows, columns) = (&self.targets.tree.clusters()[target], &sources.tree.clusters()[source]);
        let halves = split(self.targets.tree, sources.tree, block);
        let small = rows.slots().len() * columns.slots().len() <= SMALL_BLOCK;
        let whole = rows.group().is_some() && columns.group().is_some();
        let (mut settled, mut later) = (Vec::new(), Vec::new());
        for (link, gap) in links.iter().filter_map(|link| self.measure(sources, block, *link)) {
            let eta = if link.clear.is_some() { self.tuning.eta } else { ETA_SHADED };
            let far = (link.wait == 0 || small)
                && gap > NEAR_MARGIN * self.targets.extents[target].reach
                && (halves.is_none() || whole && admissible([rows.diameter(), columns.diameter()], gap, eta))
                && (link.clear.is_some() || halves.is_none() || View::affordable(self, sources, block, &link));
            if far { settled.push(link) } else { later.push(link) }
        }
        // A small block costs more to store twice than to evaluate in finer parts.
        if !later.is_empty() && small {
            later.append(&mut settled);
        }

        let mut shaded = Vec::new();
        settled.retain_mut(|link| match Shadow::find(self, sources, block, link, false) {
            Shadow::None(reflectance) => {
                link.clear = Some(reflectance);
                true
            }
            Shadow::Full => false,
            Shadow::Partial(view) => {
                shaded.push((*link, view));
                false
            }
        });
        if !shaded.is_empty() {
            self.store_shaded(sources, block, &shaded, channels);
        }
        let failed =
            if settled.is_empty() { Channels(0) } else { self.store_clear(sources, block, &settled, channels) };

        // Half of a block that would not compress seldom does.
        settled.iter_mut().for_each(|link| link.wait = RETRY_AFTER);
        for (links, channels) in [(settled, failed), (later, channels)] {
            match halves {
                _ if links.is_empty() || channels.0 == 0 => {}
                Some(halves) => halves.into_iter().for_each(|half| self.visit(sources, half, &links, channels)),
                None => self.neighbours[self.targets.rows(target).start / LEAF].push(Neighbour {
                    walls: sources.walls,
                    source,
                    links,
                }),
            }
        }
    }

    /// A link as it is for this block, and the gap between the boxes; `None` if no light can pass.
    fn measure(&self, sources: &Sources, [target, source]: [usize; 2], link: Link) -> Option<(Link, f32)> {
        let (sight, extent) = (&self.scene.sight, &self.targets.extents[target]);
        let (image, targets, bounds) = (&sight.images.list[link.image], &extent.bounds, sources.bounds(source));
        let seen = image.of(&bounds);
        let gap = targets.distance(&seen).max(targets.distance(&bounds));
        if gap >= sight.images.horizon || !sight.possible(image, targets, &bounds) {
            return None;
        }
        let mut nearest = gap;
        if self.targets.probes && self.targets.rows(target).len() == LEAF {
            let to = |row: usize| Bounds::around([self.targets.list[row].end.point]).distance(&seen);
            nearest = self.targets.rows(target).map(to).fold(f32::MAX, f32::min).max(gap);
        }
        let distance = (nearest + 0.5 * seen.half().norm()).max(0.5 * extent.reach);
        let farthest = ((seen.centre() - targets.centre()).abs() + seen.half() + targets.half()).norm();
        let cosine = sources.cosine(source, image, targets, &seen, distance);
        let mass = sources.mass(source) / sources.tree.clusters()[source].slots().len() as f32;
        let link = Link {
            image: link.image,
            wait: link.wait.saturating_sub(1),
            clear: link.clear.or_else(|| sight.clear(image, targets, &seen).then_some(image.reflectance)),
            share: sources.share(source, targets, distance) * cosine * image.reflectance.sqrt(),
            distance,
            typical: mass * cosine * cosine * image.reflectance / (4.0 * std::f32::consts::PI * farthest * farthest),
            fading: farthest > 0.5 * (1.0 + TAIL_RAMP) * sight.images.horizon,
        };
        Some((link, gap))
    }

    /// The error allowed in a block of these links, for one band. `attenuation` is that of its fading links.
    fn accuracy(
        &self,
        links: impl Iterator<Item = Link>,
        relative: f32,
        part: Part,
        level: f32,
        attenuation: f32,
    ) -> Accuracy {
        // Where the window closes, entries fall to zero, and only their error against the whole kernel matters.
        let floor =
            |link: Link| link.typical * if link.fading { (relative * attenuation).max(FAINTEST) } else { FAINTEST };
        Accuracy { relative, absolute: links.map(floor).sum::<f32>() * if part == Part::Volume { level } else { 1.0 } }
    }
}
