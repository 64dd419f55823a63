//! The product with the operator's transpose: the steps of [`apply`](crate::apply), backwards.

use hrad_hmatrix::LEAF;
use rayon::prelude::*;

use crate::space::layout::Part;
use crate::{ArchivedPanel, Layout};

/// Multiplies by the transpose of `panels`, in one pass for all `weights`, each of which has an entry for each result
/// of [`apply`](crate::apply).
///
/// A result holds the derivatives of the weighted sum with respect to an [`Emission`](crate::Emission)'s `volume`,
/// `isotropic` and `cosine`. Those of shards add up. Its bits depend neither on the other weights nor on the number of
/// threads.
///
/// # Panics
/// If the panels were made for another layout.
pub fn apply_transposed(layout: &Layout, panels: &[&ArchivedPanel], weights: &[&[f64]]) -> Vec<[Vec<f64>; 3]> {
    let mut sums = vec![vec![0.0; layout.columns()]; weights.len()];
    // Every panel reaches all columns, so only a few at a time hold their shares.
    for panels in panels.chunks(4 * rayon::current_num_threads()) {
        let multiply = |panel: &&ArchivedPanel| multiply(layout, panel, weights);
        let shares: Vec<_> = panels.par_iter().with_max_len(1).map(multiply).collect();
        sums.par_iter_mut().enumerate().for_each(|(index, sum)| {
            for (panel, shares) in panels.iter().zip(&shares) {
                shares.iter().filter(|share| share.index == index).for_each(|share| share.add_to(panel, sum));
            }
        });
    }
    let spots = crate::panel::spots(panels);
    sums.into_par_iter().map(|mut sum| Part::ALL.map(|part| on_nodes(layout, part, &spots, &mut sum))).collect()
}

/// What one panel gives for one vector of weights.
struct Share {
    index: usize,
    /// The weight of each of the panel's rows.
    rows: Vec<f64>,
    /// What its blocks give each column, over `unit`.
    columns: Vec<f32>,
    unit: f64,
}

/// The shares of those `weights` that are not zero in the panel's rows.
fn multiply(layout: &Layout, panel: &ArchivedPanel, weights: &[&[f64]]) -> Vec<Share> {
    let share = |(index, weights): (usize, &&[f64])| {
        let weight = |result: u32| weights.get(result as usize).copied().unwrap_or(0.0);
        let mut rows: Vec<f64> = panel.rows.iter().map(|row| weight(row.to_native())).collect();
        for mix in panel.mixes.iter() {
            rows[mix.row.to_native() as usize] += mix.value.to_native() * weight(mix.column.to_native());
        }
        rows.iter_mut().zip(panel.scales.iter()).for_each(|(row, scale)| *row *= scale.to_native());
        let largest = rows.iter().map(|row| row.abs().to_bits()).max().filter(|&bits| bits != 0)?;
        // As in the product, the largest comes to about 2⁴⁰.
        let unit = f64::from_bits(largest & 0x7ff << 52).max(1e-290) / 2f64.powi(40);
        Some(Share { index, rows, columns: vec![0.0; layout.columns()], unit })
    };
    let mut shares: Vec<Share> = weights.iter().enumerate().filter_map(share).collect();
    if !shares.is_empty() {
        let rounded = |share: &Share| share.rows.iter().map(|row| (row / share.unit) as f32).collect();
        let y: Vec<Vec<f32>> = shares.iter().map(rounded).collect();
        let mut x: Vec<&mut [f32]> = shares.iter_mut().map(|share| &mut share.columns[..]).collect();
        panel.strip.view().multiply_transposed(&y.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut x);
    }
    shares
}

impl Share {
    fn add_to(&self, panel: &ArchivedPanel, sum: &mut [f64]) {
        sum.iter_mut().zip(&self.columns).for_each(|(sum, &column)| *sum += f64::from(column) * self.unit);
        for (row, entries) in panel.stencils.iter() {
            entries.for_each(|(column, value)| sum[column] += value * self.rows[row]);
        }
    }
}

/// Hands a part's spotless columns and those of its clusters down to its slots, and those to its nodes.
fn on_nodes(layout: &Layout, part: Part, spots: &[usize], columns: &mut [f64]) -> Vec<f64> {
    let (tree, shares) = (layout.tree(part), &layout.shares[usize::from(part != Part::Volume)]);
    let (slots, clusters) = (layout.slot_columns(part).start, layout.cluster_columns(part).start);
    if part != Part::Volume {
        let spotless = layout.spotless_columns(part);
        spots.iter().for_each(|leaf| columns[spotless.start + LEAF * leaf..][..LEAF].fill(0.0));
        (slots..).zip(spotless).for_each(|(own, spotless)| columns[own] += columns[spotless]);
    }
    for (index, cluster) in tree.clusters().iter().enumerate() {
        let own = columns[clusters + index];
        match cluster.children() {
            Some(halves) => {
                halves.iter().for_each(|&half| columns[clusters + half] += own * f64::from(shares.clusters[half]));
            }
            None => cluster.slots().for_each(|slot| columns[slots + slot] += own * f64::from(shares.slots[slot])),
        }
    }
    let factor = if part == Part::Volume { layout.frame.length } else { 1.0 };
    layout.node_columns(part).into_iter().map(|column| factor * columns[column as usize]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::jittered;
    use crate::geometry::scramble;
    use crate::{Emission, Medium, Panel, Rows, Scene, Settings, apply};

    #[test]
    fn the_transpose_is_that_of_the_product_in_thin_and_thick_cells() {
        let mut mesh = jittered([3.0, 1.0, 1.0], [12, 4, 4]);
        mesh.pick_region("plug", |[x, ..]| x > 2.5).unwrap();
        let layout = Layout::new(&mesh);
        let nodes = layout.nodes();
        let medium = Medium::new(&mesh, nodes, &|at| if at.point[0] > 2.5 { 60.0 } else { 0.4 });
        let settings = Settings { tolerance: 0.01, reflections: None };
        let scene = Scene::new(&mesh, &layout, &medium, &[0.7, 0.0, 0.0, 0.0, 0.0, 0.0], settings).unwrap();
        let random = |count: usize, seed: u64| -> Vec<f64> {
            (0..count as u64).map(|index| f64::from(scramble(4 * index + seed)).powi(4)).collect()
        };
        let x = [random(nodes.volume.len(), 0), random(nodes.wall.len(), 1), random(nodes.wall.len(), 2)];
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();

        for (rows, count) in [(Rows::Vertices, nodes.rows), (Rows::Walls, nodes.wall_rows)] {
            let archive = |panel| rkyv::to_bytes::<rkyv::rancor::Error>(&scene.assemble(rows, panel, &[1.0])[0]);
            let bytes: Vec<_> = (0..layout.panels(rows)).map(|panel| archive(panel).unwrap()).collect();
            let access = rkyv::access::<rkyv::Archived<Panel>, rkyv::rancor::Error>;
            let panels: Vec<_> = bytes.iter().map(|bytes| access(bytes).unwrap()).collect();
            let y = random(count, 3);
            let back = apply_transposed(&layout, &panels, &[&vec![0.0; count], &y]);
            assert!(back[0].iter().flatten().all(|&value| value == 0.0));
            for part in 0..3 {
                let only: [Vec<f64>; 3] =
                    std::array::from_fn(|k| x[k].iter().map(|value| value * f64::from(k == part)).collect());
                let emission = Emission { volume: &only[0], isotropic: &only[1], cosine: &only[2] };
                let forward = dot(&apply(&layout, &panels, &[emission], count)[0], &y);
                assert!((dot(&x[part], &back[1][part]) / forward - 1.0).abs() < 1e-6, "{rows:?}, part {part}");
            }
        }
    }

    #[test]
    fn spots_take_the_place_of_their_columns_in_both_products() {
        let mesh = hrad_mesh::BoxMesh::new([0.0; 3], [1.0, 1.0, 0.1], [40, 40, 2]);
        let mesh = mesh.solid("post", [0.2, 0.2, 0.0], [0.3, 0.3, 0.05]).build().unwrap();
        let layout = Layout::new(&mesh);
        let (nodes, medium) = (layout.nodes(), Medium::new(&mesh, layout.nodes(), &|_| 0.0));
        let settings = Settings { tolerance: 0.01, reflections: None };
        let scene = Scene::new(&mesh, &layout, &medium, &[0.0; 7], settings).unwrap();
        let fire = |[x, y, z]: [f64; 3]| f64::from((x - 0.9).hypot(y - 0.9) < 0.03 && z == 0.0);
        let fire: Vec<f64> = nodes.wall.iter().map(|node| fire(mesh.vertices[node.vertex as usize])).collect();

        let archive = |panel: &Panel| rkyv::to_bytes::<rkyv::rancor::Error>(panel).unwrap();
        let access = rkyv::access::<rkyv::Archived<Panel>, rkyv::rancor::Error>;
        let own = archive(&scene.assemble(Rows::Vertices, 0, &[1.0])[0]);
        let spots = scene.assemble_spots(Rows::Vertices, 0, &[(1.0, access(&own).unwrap())], &layout.spots(&fire));
        let spots = archive(&spots[0]);
        let panels = [access(&own).unwrap(), access(&spots).unwrap()];
        let (volume, cosine) = (vec![0.0; nodes.volume.len()], vec![0.0; nodes.wall.len()]);
        let emission = Emission { volume: &volume, isotropic: &fire, cosine: &cosine };
        let [coarse, fine] =
            [1, 2].map(|count| apply(&layout, &panels[..count], &[emission], nodes.rows)[0].iter().sum::<f64>());
        assert!(fine != coarse && (fine / coarse - 1.0).abs() < 0.3, "{fine} beside {coarse}");
        let back = &apply_transposed(&layout, &panels, &[&vec![1.0; nodes.rows]])[0][1];
        assert!((fire.iter().zip(back).map(|(x, weight)| x * weight).sum::<f64>() / fine - 1.0).abs() < 1e-5);
    }
}
