//! Gives the kernel to `hmatrix`, and makes panels of its blocks.
//!
//! `blocks` walks the block tree, and has `clear` and `shaded` store those that are far; `view` and `penumbra` find
//! the shadows. `near` finishes the blocks of two leaves that are left, and `tail` adds the paths beyond the images.

mod blocks;
mod clear;
mod lines;
mod link;
mod near;
mod penumbra;
mod shaded;
pub(crate) mod tail;
mod tasks;
mod view;

use std::ops::Range;

use hrad_hmatrix::{Accuracy, Compressor, LEAF, Precision, Strip};

use self::near::Unrounded;
use self::tail::Tail;
pub(crate) use self::view::Exposures;
use crate::accuracy::Tuning;
use crate::kernel::matter::{Grey, Matter};
use crate::kernel::paths::{Between, Paths};
use crate::kernel::row::Bands;
use crate::kernel::targets::Targets;
use crate::kernel::{Kernel, Opacity};
use crate::panel::{Entry, MIXED, NO_ROW, SPARSE, Stencils};
use crate::sight::screen::Screen;
use crate::space::layout::Part;
use crate::{ArchivedPanel, Emission, Panel};

/// The most bands that are assembled together.
pub(crate) const BANDS: usize = 32;
/// A row with a smaller sum is of a transparent band inside perfect mirrors, where no light ever ends.
const LEAST_SUM: f64 = 0.1;

/// What is asked for: one run of rows, in several bands.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub(crate) kernel: &'a Kernel<'a>,
    pub(crate) tuning: &'a Tuning,
    pub(crate) targets: &'a Targets<'a>,
    pub(crate) exposures: &'a Exposures,
    pub(crate) bands: Bands<'a>,
    /// If any, just the far and direct light of these leaves of wall nodes is wanted.
    pub(crate) spots: &'a [u32],
}

/// The blocks so far, by band, and the memory in which the next is made.
#[derive(Default)]
struct Output {
    strips: Vec<Strip>,
    compressor: Compressor,
    paths: Paths,
    entries: Vec<f32>,
    /// For a block, and for one of its sources.
    screens: [Screen; 2],
}

impl Output {
    /// Stores the `entries` of a block of two leaves: as factors, if it may be compressed and that rank will do.
    fn store(
        &mut self,
        band: usize,
        [rows, columns]: [Range<usize>; 2],
        entries: &[f32],
        compressed: Option<(Accuracy, usize)>,
        precision: Precision,
    ) {
        let Some((accuracy, rank)) = compressed else {
            return self.strips[band].push_dense(rows, columns, entries, precision);
        };
        self.strips[band].pack_dense([rows, columns], entries, Some((&mut self.compressor, rank)), accuracy, precision);
    }
}

impl<'a> Job<'a> {
    fn between(&self) -> Between<'a> {
        let deepest = self.is_gradual().then_some(self.tuning.deepest);
        Between { kernel: self.kernel, targets: self.targets, first: self.bands.list[0].matter, deepest }
    }

    fn is_gradual(&self) -> bool {
        self.bands.opacity == Opacity::Gradual
    }

    /// `accuracy` for a block of some slots, with what more it may have if bands are only summed. That is less where
    /// cells are thick, since all that counts there is a small difference.
    fn loosened(&self, accuracy: Accuracy, band: usize, part: Part, slots: Range<usize>) -> Accuracy {
        if part != Part::Volume || !self.tuning.is_summed() {
            return accuracy;
        }
        let Grey { matter, level } = self.bands.list[band];
        let thickness = level * slots.clone().step_by(16).map(|slot| matter.thickness(slot)).fold(0.0, f32::max);
        let slack = self.tuning.slight / (matter.unit[slots].iter().sum::<f32>() * thickness.max(1.0));
        Accuracy { absolute: accuracy.absolute + slack, ..accuracy }
    }

    /// A panel for each band.
    pub(crate) fn panels(&self, tail: Option<&Tail>) -> Vec<Panel> {
        let ((mut strips, unrounded), tail) = rayon::join(|| self.images(), || tail.map(|tail| tail.store(self)));
        strips.extend(tail.into_iter().flatten());
        let strips = tasks::join(strips, self.bands.list.len());
        let bands = self.bands.list.iter().zip(strips).zip(unrounded);
        bands.map(|((&band, strip), unrounded)| self.panel(band, strip, unrounded)).collect()
    }

    /// For each band, the spots' blocks, with the rows and the scales of the band's own panel.
    pub(crate) fn spot_panels(&self, panels: &[&ArchivedPanel]) -> Vec<Panel> {
        let panel = |(strip, own): (Strip, &&ArchivedPanel)| Panel {
            strip,
            stencils: Stencils::default(),
            mixes: own
                .mixes
                .iter()
                .map(|mix| Entry { row: mix.row.into(), column: mix.column.into(), value: mix.value.into() })
                .collect(),
            rows: own.rows.iter().map(|row| row.to_native()).collect(),
            scales: own.scales.iter().map(|scale| scale.to_native()).collect(),
            spots: self.spots.to_vec(),
            first_slot: own.first_slot.into(),
            sources: (LEAF * self.spots.len()) as u32,
        };
        tasks::join(self.images().0, panels.len()).into_iter().zip(panels).map(panel).collect()
    }

    /// All but the tail.
    fn images(&self) -> (tasks::Strips, Vec<Unrounded>) {
        let (mut strips, left) = blocks::store_far(self);
        let (near, unrounded) = near::store(self, left);
        strips.extend(near);
        (strips, unrounded)
    }

    fn precision(&self) -> Precision {
        if self.tuning.single_precision { Precision::Single } else { Precision::Half }
    }

    /// Finishes a panel with the scales that make its rows sum to 1.
    fn panel(&self, band: Grey, strip: Strip, Unrounded { mut entries, driving, mixes }: Unrounded) -> Panel {
        let (Kernel { layout, absorptances, .. }, targets) = (self.kernel, self.targets);
        let Matter { medium, unit, .. } = band.matter;
        let mut sums = vec![0.0; targets.list.len()];
        strip.view().multiply(&[unit], &mut [&mut sums]);
        let mut sums: Vec<f64> = sums.into_iter().map(f64::from).collect();
        let uniform = Emission { volume: medium.at_nodes(), isotropic: absorptances, cosine: &[] };
        for entry in entries.iter().filter(|entry| layout.slot_of(entry.column as usize).0 != Part::Cosine) {
            sums[entry.row as usize] += entry.value * uniform.column(layout, entry.column as usize);
        }
        let is_inner = |row: u32| targets.meshed.is_some() && !targets.oriented && row as usize >= layout.spacing.len();
        let result = |(index, target): (usize, &crate::kernel::targets::Target)| match target.row {
            _ if targets.is_padding(index) => NO_ROW,
            row if is_inner(row) => MIXED,
            row => row,
        };
        let mut panel = Panel {
            strip,
            stencils: Stencils::default(),
            mixes,
            rows: targets.list.iter().enumerate().map(result).collect(),
            scales: sums.iter().map(|&sum| if sum > LEAST_SUM { 1.0 / sum } else { 1.0 }).collect(),
            spots: Vec::new(),
            first_slot: targets.first_slot() as u32,
            sources: (layout.nodes.volume.len() + 2 * layout.nodes.wall.len()) as u32,
        };
        for (result, stencil) in driving {
            let row = panel.rows.len() as u32;
            entries.extend(stencil.into_iter().map(|(column, value)| Entry { row, column, value }));
            panel.mixes.push(Entry { row, column: result, value: 1.0 });
            panel.rows.push(SPARSE);
            panel.scales.push(1.0);
        }
        Panel { stencils: Stencils::new(&entries), ..panel }
    }
}
