//! The operator's product: emissions go into the order of the columns, and results come out of that of the rows.

use hrad_hmatrix::LEAF;
use rayon::prelude::*;

use crate::space::layout::Part;
use crate::{ArchivedPanel, Layout};

/// What the medium and the walls send out. Values may have any sign and any size.
#[derive(Clone, Copy, Debug)]
pub struct Emission<'a> {
    /// For each volume node, the extinction at level 1 times the source function, plus any source over 4π.
    pub volume: &'a [f64],
    /// For each wall node, the intensity that leaves it alike in all directions, mirrored light excepted.
    pub isotropic: &'a [f64],
    /// For each wall node, the intensity along the normal of what leaves it in proportion to the cosine.
    pub cosine: &'a [f64],
}

impl Emission<'_> {
    /// A part's values, and the factor that takes them into the frame.
    fn part(&self, layout: &Layout, part: Part) -> (&[f64], f64) {
        match part {
            Part::Volume => (self.volume, layout.frame.length),
            Part::Isotropic => (self.isotropic, 1.0),
            Part::Cosine => (self.cosine, 1.0),
        }
    }

    /// The value in a slot's column.
    pub(crate) fn column(&self, layout: &Layout, column: usize) -> f64 {
        let (part, slot) = layout.slot_of(column);
        let (values, factor) = self.part(layout, part);
        values[layout.tree(part).point(slot)] * factor
    }

    /// The same for the slots of all parts, which are the first columns.
    fn slots(&self, layout: &Layout) -> Vec<f64> {
        let mut slots = Vec::with_capacity(layout.slot_columns(Part::Cosine).end);
        for part in Part::ALL {
            let (tree, (values, factor)) = (layout.tree(part), self.part(layout, part));
            slots.extend((0..tree.slots()).map(|slot| values[tree.point(slot)] * factor));
        }
        slots
    }

    /// All the columns, over `unit`.
    pub(crate) fn columns(&self, layout: &Layout, unit: f64, spots: &[usize], x: &mut [f32]) {
        let inverse = 1.0 / unit;
        for part in Part::ALL {
            let (tree, (values, factor)) = (layout.tree(part), self.part(layout, part));
            let (slots, clusters) = x.split_at_mut(layout.cluster_columns(part).start);
            let slots = &mut slots[layout.slot_columns(part)];
            for (slot, x) in slots.iter_mut().enumerate().filter(|(slot, _)| !tree.is_padding(*slot)) {
                *x = (values[tree.point(slot)] * inverse * factor) as f32;
            }
            let shares = &layout.shares[usize::from(part != Part::Volume)];
            for (index, cluster) in tree.clusters().iter().enumerate().rev() {
                clusters[index] = match cluster.children() {
                    Some(halves) => halves.iter().map(|&half| clusters[half] * shares.clusters[half]).sum(),
                    None => {
                        let mut sums = [0.0; 8];
                        for (x, shares) in slots[cluster.slots()]
                            .as_chunks::<8>()
                            .0
                            .iter()
                            .zip(shares.slots[cluster.slots()].as_chunks::<8>().0)
                        {
                            (0..8).for_each(|lane| sums[lane] += x[lane] * shares[lane]);
                        }
                        sums.iter().sum()
                    }
                };
            }
        }
        for part in [Part::Isotropic, Part::Cosine] {
            let (first, spotless) = (layout.slot_columns(part).start, layout.spotless_columns(part));
            x.copy_within(first..first + spotless.len(), spotless.start);
            spots.iter().for_each(|leaf| x[spotless.start + LEAF * leaf..][..LEAF].fill(0.0));
        }
    }

    /// A power of two that brings the largest column to about 2⁴⁰, which leaves `f32` the most room below it.
    fn unit(&self, layout: &Layout) -> f64 {
        let largest = |(values, factor): (&[f64], f64)| {
            f64::from_bits(values.iter().map(|value| value.abs().to_bits()).max().unwrap_or(0)) * factor
        };
        let largest = Part::ALL.map(|part| largest(self.part(layout, part))).into_iter().fold(1e-290, f64::max);
        f64::from_bits(largest.to_bits() & 0x7ff << 52) / 2f64.powi(40)
    }
}

/// Multiplies by `panels`, which may be any of one band's panels for one kind of rows, in one pass for all `emissions`.
///
/// If any of them is for [spots](crate::Scene::assemble_spots), each of the others must have its own for the same spots.
///
/// Each result has the first `rows` entries, and is zero in the rows of panels that are not given, so that shards add up. For
/// probes, entry `2p` is the mean intensity at probe `p`, and entry `2p + 1` its irradiation over π, or 0 off the
/// walls. The bits of a result depend neither on the other emissions nor on the number of threads.
///
/// # Panics
/// If the panels or the emissions were made for another layout.
pub fn apply(layout: &Layout, panels: &[&ArchivedPanel], emissions: &[Emission], rows: usize) -> Vec<Vec<f64>> {
    let spots = crate::panel::spots(panels);
    let gather = |emission: &Emission| {
        // With room to start on a cache line.
        let mut x = vec![0.0f32; layout.columns() + 16];
        let (unit, start) = (emission.unit(layout), x.as_ptr().align_offset(64).min(16));
        emission.columns(layout, unit, &spots, &mut x[start..]);
        (x, start, unit)
    };
    let gathered: Vec<_> = emissions.par_iter().map(gather).collect();
    let x: Vec<&[f32]> = gathered.iter().map(|(x, start, _)| &x[*start..]).collect();
    let multiply = |panel: &&ArchivedPanel| {
        let mut y = vec![0.0f32; panel.rows.len() * x.len() + 16];
        let start = y.as_ptr().align_offset(64).min(16);
        panel.strip.view().multiply(&x, &mut y[start..].chunks_mut(panel.rows.len()).take(x.len()).collect::<Vec<_>>());
        (y, start)
    };
    let parts: Vec<_> = panels.par_iter().with_max_len(1).map(multiply).collect();
    let scatter = |(index, emission): (usize, &Emission)| {
        let (mut result, mut local, exact) = (vec![0.0; rows], Vec::new(), emission.slots(layout));
        for (panel, (y, start)) in panels.iter().zip(&parts) {
            let y = &y[start + index * panel.rows.len()..][..panel.rows.len()];
            local.clear();
            local.extend(y.iter().map(|&y| f64::from(y) * gathered[index].2));
            for (row, entries) in panel.stencils.iter() {
                local[row] += entries.map(|(column, value)| value * exact[column]).sum::<f64>();
            }
            for ((row, scale), value) in panel.rows.iter().zip(panel.scales.iter()).zip(&mut local) {
                *value *= scale.to_native();
                if let Some(result) = result.get_mut(row.to_native() as usize) {
                    *result += *value;
                }
            }
            for mix in panel.mixes.iter() {
                if let Some(result) = result.get_mut(mix.column.to_native() as usize) {
                    *result += mix.value.to_native() * local[mix.row.to_native() as usize];
                }
            }
        }
        result
    };
    emissions.par_iter().enumerate().map(scatter).collect()
}
