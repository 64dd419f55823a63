//! `hrad-hmatrix`.

use std::ops::Range;

use hrad_hmatrix::{Accuracy, Block, Cluster, ClusterTree, Compressor, Factors, HMatrix, Kernel, LEAF};
use hrad_hmatrix::{Precision, Strip, admissible, split};

use crate::assert_close;

/// The matrix (1 + i)(2 + j), of rank 1.
struct Product;

impl Kernel for Product {
    fn fill(&mut self, rows: Range<usize>, columns: Range<usize>, out: &mut [f32]) {
        let entries = columns.flat_map(|column| rows.clone().map(move |row| ((1 + row) * (2 + column)) as f32));
        out.iter_mut().zip(entries).for_each(|(out, entry)| *out = entry);
    }
}

pub fn check() {
    let points: Vec<[f32; 3]> = (0..512).map(|index| [index as f32, 0.0, 0.0]).collect();
    let entry = |i: usize, j: usize| 1.0 / (1.0 + i.abs_diff(j) as f32);
    let matrix = HMatrix::new(&points, &points, 1e-4_f32, entry);
    let product: Vec<Vec<f32>> = matrix.multiply(&[&[1.0; 512]]);
    assert_close(product[0][7].into(), (0..512).map(|j| f64::from(entry(7, j))).sum(), 2e-3);
    let blocks: Vec<Block> = matrix.blocks();
    assert!(blocks.iter().any(|block| block.rank.is_some()) && matrix.bytes() < 4_usize * 512 * 512);

    let tree = ClusterTree::new(&points, |_: usize| 0_u32);
    let root: &Cluster = &tree.clusters()[0];
    let _: ([[f32; 3]; 2], Option<[usize; 2]>, Option<u32>) = (root.bounds(), root.children(), root.group());
    assert_eq!((root.slots(), tree.slots(), tree.is_padding(0)), (0..512, 512, false));
    assert!(tree.depth() > 1 && tree.point(0) < 512 && split(&tree, &tree, [0, 0]).is_some());
    assert_eq!(tree.cut(0, |cluster| cluster.slots().len() <= LEAF).len(), 512 / LEAF);
    assert!(admissible([1.0, 1.0], 10.0, 1.0) && !admissible([root.diameter(); 2], 1.0, 1.0));

    let (mut compressor, accuracy) = (Compressor::default(), Accuracy { relative: 1e-4, absolute: 0.0 });
    let mut dense = vec![0.0; LEAF * LEAF];
    Product.fill(0..LEAF, 0..LEAF, &mut dense);
    assert_eq!(compressor.dense(&dense, LEAF, accuracy, 8).map(|factors| factors.rank), Some(1));
    let factors: &Factors = compressor.cross(&mut Product, [0..LEAF, 0..LEAF], accuracy, 8).unwrap();
    let mut strip = Strip::default();
    strip.push_low_rank(0..LEAF, 0..LEAF, factors, Precision::Single);
    strip.push_dense(0..LEAF, 0..LEAF, &dense, Precision::Half);
    let mut result = [0.0_f32; LEAF];
    strip.view().multiply(&[&[1.0; LEAF]], &mut [&mut result]);
    assert_close(result[0].into(), 2.0 * (2..LEAF + 2).sum::<usize>() as f64, 0.01);
    assert_eq!(strip.view().blocks().count(), 2);
}
