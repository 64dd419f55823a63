//! The blocks within reach: what the rays find, plus the points' share beyond the rays' window.

use hrad_hmatrix::{Accuracy, LEAF, Precision};

use crate::far::shadows::Shadow;
use crate::far::{Assembly, Neighbour};
use crate::layout::Part;
use crate::panel::Entry;
use crate::rays::{Course, Walker, Window};
use crate::simd::End;

/// An entry with more of its row than this is kept in `f64`: in an opaque medium the row's own is all but 1, and
/// the physics is in what it lacks.
const LARGE_ENTRY: f32 = 0.12;
/// A block of the volume with more of a row than this is kept in `f32`, lest rounding make a thick medium drift.
const LARGE_BLOCK: f32 = 0.12;
/// A block that only a few rays' ends have touched is dropped, if it has less of each row than this times the error
/// that is allowed in its entries.
const STRAY: f32 = 0.01;

/// What the rays found for a leaf of rows in a leaf of columns: for each band, row after row.
type Found = Vec<[[f32; LEAF]; LEAF]>;

impl Assembly<'_> {
    /// Stores the blocks that [`Self::far_field`] has left, and returns each band's large entries.
    pub(crate) fn near_field(&mut self, walker: &mut Walker) -> Vec<Vec<Entry>> {
        let mut large = vec![Vec::new(); self.levels.len()];
        let mut found: Vec<Option<Found>> = vec![None; self.scene.layout.slot_columns(Part::Cosine).end / LEAF];
        let (mut touched, mut spare): (Vec<usize>, Vec<Found>) = (Vec::new(), Vec::new());
        for leaf in 0..self.targets.leaves.len() {
            for row in (leaf * LEAF..(leaf + 1) * LEAF).filter(|&row| !self.targets.is_padding(row)) {
                let target = &self.targets.list[row];
                let course = Course {
                    origin: target.origin,
                    directions: self.scene.rules.get(target.cover, target.rings),
                    axes: target.axes,
                    window: Window::Near { reach: target.reach },
                    hurry: None,
                    max_bounces: self.scene.max_bounces,
                };
                walker.cast(self.scene.mesh, &course);
                walker.deposit.drain(|columns, band, sums| {
                    let block = found[columns].get_or_insert_with(|| {
                        touched.push(columns);
                        let mut block = spare.pop().unwrap_or_default();
                        block.clear();
                        block.resize(self.levels.len(), [[0.0; LEAF]; LEAF]);
                        block
                    });
                    block[band][row % LEAF] = *sums;
                });
            }

            for neighbour in std::mem::take(&mut self.neighbours[leaf]) {
                let (share, parts) = self.evaluate_points(leaf, &neighbour);
                let slots = if neighbour.walls { &self.scene.walls } else { &self.scene.volume }.tree.clusters()
                    [neighbour.source]
                    .slots();
                for &part in parts {
                    let columns = (self.scene.layout.slot_columns(part).start + slots.start) / LEAF;
                    let block = found[columns].take();
                    self.store_near([leaf, columns], block.as_ref(), share, &mut large);
                    spare.extend(block);
                }
            }
            self.paths.clear();
            touched.sort_unstable();
            for columns in touched.drain(..) {
                if let Some(block) = found[columns].take() {
                    self.store_near([leaf, columns], Some(&block), 0.0, &mut large);
                    spare.push(block);
                }
            }
        }
        large
    }

    /// Leaves the paths of a neighbour's links on the stack. Returns their share, and the parts that they serve.
    fn evaluate_points(&mut self, leaf: usize, neighbour: &Neighbour) -> (f32, &'static [Part]) {
        let sources = if neighbour.walls { &self.scene.walls } else { &self.scene.volume };
        let slots = sources.tree.clusters()[neighbour.source].slots();
        let ends: [End; LEAF] = std::array::from_fn(|index| sources.ends.get(slots.start + index));
        let targets = self.targets.ends.packets(leaf * LEAF..(leaf + 1) * LEAF);
        self.paths.clear();
        for link in &neighbour.links {
            let mut query = self.query(sources, link);
            match Shadow::find(self, sources, [self.targets.leaves[leaf], neighbour.source], link, true) {
                Shadow::Full => {}
                Shadow::None(reflectance) => {
                    query.reflectance = reflectance;
                    self.paths.push_columns(self.scene, query, targets, &ends);
                }
                Shadow::Partial(view) => {
                    let columns =
                        self.paths.push_columns(self.scene, query, targets, &ends).chunks_exact_mut(targets.len());
                    columns.enumerate().for_each(|(index, column)| view.dim(index * view.tiles.len() / LEAF, column));
                }
            }
        }
        (
            neighbour.links.iter().map(|link| link.share).sum(),
            if neighbour.walls { &Part::ALL[1..] } else { &Part::ALL[..1] },
        )
    }

    /// Stores the sum of the paths on the stack and of what the rays found, for a leaf of rows and one of columns.
    fn store_near(&mut self, [leaf, columns]: [usize; 2], found: Option<&Found>, share: f32, large: &mut [Vec<Entry>]) {
        let (rows, columns) = (leaf * LEAF..(leaf + 1) * LEAF, columns * LEAF..(columns + 1) * LEAF);
        let (part, _) = self.scene.layout.slot_of(columns.start);
        // The rays' sums are for the source function, and a column of the volume holds that times the extinction.
        let unit = &self.scene.unit[columns.clone()];
        let per_unit: [f32; LEAF] =
            std::array::from_fn(|j| if part == Part::Volume && unit[j] > 0.0 { 1.0 / unit[j] } else { 1.0 });
        let mut entries = [[0.0; LEAF]; LEAF];
        for (band, &level) in self.levels.iter().enumerate().filter(|(_, level)| part != Part::Volume || **level > 0.0)
        {
            match self.paths.len() {
                0 => entries = [[0.0; LEAF]; LEAF],
                count => self.paths.shade(0..count, part, level, entries.as_flattened_mut()),
            }
            let mut by_rays = [0.0f32; LEAF];
            for (j, column) in entries.iter_mut().enumerate().filter(|_| found.is_some()) {
                let mut sums: [f32; LEAF] =
                    found.map_or([0.0; LEAF], |found| std::array::from_fn(|i| found[band][i][j]));
                if sums.iter().fold(false, |any, &sum| any | (sum > LARGE_ENTRY)) {
                    for (i, sum) in sums.iter_mut().enumerate().filter(|(_, sum)| **sum > LARGE_ENTRY) {
                        let value = f64::from(std::mem::take(sum) * per_unit[j]);
                        large[band].push(Entry {
                            row: (rows.start + i) as u32,
                            column: (columns.start + j) as u32,
                            value,
                        });
                    }
                }
                for i in 0..LEAF {
                    column[i] += sums[i] * per_unit[j];
                    by_rays[i] += sums[i];
                }
            }
            let by_rays = by_rays.into_iter().fold(0.0, f32::max);
            // Against the least that a cell can pass to its neighbours, in a thin medium or in an opaque one.
            let depth = if part == Part::Volume {
                level * unit.iter().copied().fold(0.0, f32::max) * self.targets.list[rows.start].reach
            } else {
                1.0
            };
            let by_rays_share = by_rays / depth.min(1.0 / depth).min(1.0);
            let relative = self.tuning.clear_error(share.max(by_rays_share));
            if self.paths.len() == 0 && by_rays_share <= STRAY * self.tuning.clear_error(1.0) {
                continue;
            }
            let precision =
                if part == Part::Volume && by_rays > LARGE_BLOCK { Precision::Single } else { self.precision() };
            let mean = entries.as_flattened().iter().sum::<f32>() / (LEAF * LEAF) as f32;
            let accuracy = Accuracy { relative, absolute: 1e-3 * relative * mean };
            let hopeless = by_rays_share > 0.05 && by_rays > 0.0;
            match (!hopeless)
                .then(|| self.compressor.dense(entries.as_flattened(), LEAF, accuracy, LEAF / 2 - 2))
                .flatten()
            {
                Some(factors) => self.strips[band].push_low_rank(rows.clone(), columns.clone(), factors, precision),
                None => self.strips[band].push_dense(rows.clone(), columns.clone(), entries.as_flattened(), precision),
            }
        }
    }
}
