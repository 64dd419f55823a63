//! Compressors, storage and products against dense matrices.

use std::ops::Range;

use hrad_hmatrix::{Accuracy, ArchivedStrip, ClusterTree, Compressor, Factors, HMatrix, LEAF, Precision, Strip};

const ACCURACY: Accuracy = Accuracy { relative: 1e-3, absolute: 0.0 };

fn random(seed: usize) -> f32 {
    let mut x = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (x >> 40) as f32 / (1 << 24) as f32
}

/// Random points in a unit cube, in the order of their tree.
fn cloud(count: usize, shift: f32, seed: usize) -> Vec<[f32; 3]> {
    let at = |i| [shift + random(seed + 3 * i), random(seed + 3 * i + 1), random(seed + 3 * i + 2)];
    let points: Vec<_> = (0..count).map(at).collect();
    let tree = ClusterTree::new(&points, |_| 0);
    (0..tree.slots()).filter(|&slot| !tree.is_padding(slot)).map(|slot| points[tree.point(slot)]).collect()
}

fn distance(a: [f32; 3], b: [f32; 3]) -> f32 {
    (0..3).map(|k| (a[k] - b[k]).powi(2)).sum::<f32>().sqrt()
}

fn entry_of(factors: &Factors, [rows, columns]: [usize; 2], i: usize, j: usize) -> f32 {
    (0..factors.rank).map(|k| factors.u[k * rows + i] * factors.v[k * columns + j]).sum()
}

/// The rank and the root mean square of the relative error, from each compressor. Zero entries count against 1.
fn compress(entry: impl Fn(usize, usize) -> f32, max_rank: usize) -> [Option<(usize, f32)>; 2] {
    let shape @ [rows, columns] = [256, 192];
    let mut fill = |rows: Range<usize>, columns: Range<usize>, out: &mut [f32]| {
        let places = columns.flat_map(|j| rows.clone().map(move |i| (i, j)));
        places.zip(out).for_each(|((i, j), out)| *out = entry(i, j));
    };
    let mut block = vec![0.0; rows * columns];
    fill(0..rows, 0..columns, &mut block);
    let measure = |factors: &Factors| {
        let error = |(index, &exact): (usize, &f32)| {
            let error = entry_of(factors, shape, index % rows, index / rows) - exact;
            (error / if exact == 0.0 { 1.0 } else { exact }).powi(2)
        };
        (factors.rank, (block.iter().enumerate().map(error).sum::<f32>() / block.len() as f32).sqrt())
    };
    let mut compressor = Compressor::default();
    let dense = compressor.dense(&block, rows, ACCURACY, max_rank).map(measure);
    [dense, compressor.cross(&mut fill, [0..rows, 0..columns], ACCURACY, max_rank).map(measure)]
}

#[test]
fn a_smooth_block_is_small_and_accurate() {
    for seed in 0..20 {
        let (x, y) = (cloud(256, 0.0, seed * 10_000), cloud(192, 2.5, seed * 10_000 + 5000));
        for result in compress(|i, j| distance(x[i], y[j]).powi(-2), 40) {
            let (rank, error) = result.unwrap();
            assert!(rank <= 13 && error < 1.6e-3, "rank {rank}, error {error}");
        }
    }
}

#[test]
fn rows_a_million_times_smaller_keep_their_digits() {
    let (x, y) = (cloud(256, 0.0, 0), cloud(192, 4.0, 5000));
    for result in compress(|i, j| (-14.0 * x[i][0]).exp() / distance(x[i], y[j]), 40) {
        let (rank, error) = result.unwrap();
        assert!(rank <= 10 && error < 1.6e-3, "rank {rank}, error {error}");
    }
}

#[test]
fn a_zero_block_has_rank_zero() {
    assert_eq!(compress(|_, _| 0.0, 40), [Some((0, 0.0)); 2]);
}

#[test]
fn partly_zero_blocks_are_found_whole() {
    let (x, y) = (cloud(256, 0.0, 0), cloud(192, 2.5, 5000));
    // Plain partial pivoting never leaves the first part of the diagonal that it meets.
    let patterns: [fn(usize, usize) -> bool; 4] =
        [|i, j| (i < 128) == (j < 96), |i, _| i > 200, |i, j| i > 230 && j > 170, |i, j| i / 64 == j / 48];
    for (index, pattern) in patterns.iter().enumerate() {
        for result in compress(|i, j| if pattern(i, j) { 2.0 / distance(x[i], y[j]) } else { 0.0 }, 60) {
            let (_, error) = result.unwrap();
            assert!(error < 3e-3, "pattern {index}: error {error}");
        }
    }
}

#[test]
fn noise_is_refused() {
    assert_eq!(compress(|i, j| random(i * 1000 + j), 40), [None; 2]);
}

#[test]
fn dense_compression_keeps_row_sums_at_any_tolerance() {
    let block: Vec<f32> = (0..32 * 20).map(|index| if index % 32 == 5 { 0.0 } else { random(index) }).collect();
    let mut compressor = Compressor::default();
    let factors = compressor.dense(&block, 32, Accuracy { relative: 0.4, absolute: 0.0 }, 20).unwrap();
    assert!((2..12).contains(&factors.rank));
    for i in 0..32 {
        let kept: f32 = (0..20).map(|j| entry_of(factors, [32, 20], i, j)).sum();
        let exact: f32 = (0..20).map(|j| block[32 * j + i]).sum();
        assert!((kept - exact).abs() <= 1e-5 * exact, "row {i}: {kept} for {exact}");
    }
}

#[test]
fn a_tree_holds_each_point_once_and_keeps_groups_apart() {
    let points = cloud(1000, 0.0, 0);
    let group = |point: usize| (point % 7 % 3) as u32;
    let tree = ClusterTree::new(&points, group);
    let mut held: Vec<_> =
        (0..tree.slots()).filter(|&slot| !tree.is_padding(slot)).map(|slot| tree.point(slot)).collect();
    held.sort_unstable();
    assert_eq!(held, (0..1000).collect::<Vec<_>>());
    for cluster in tree.clusters() {
        assert_eq!(cluster.children().is_none(), cluster.slots().len() == LEAF);
        assert!(cluster.children().is_some() || cluster.group().is_some());
        let [min, max] = cluster.bounds();
        for point in cluster.slots().map(|slot| tree.point(slot)) {
            assert!(cluster.group().is_none_or(|shared| shared == group(point)));
            assert!((0..3).all(|k| (min[k]..=max[k]).contains(&points[point][k])));
        }
    }
    assert_eq!(ClusterTree::new(&[], |_| 0).depth(), 0);
    assert_eq!(ClusterTree::new(&[[1.0; 3]; 100], |_| 0).depth(), 3);
}

#[test]
fn a_matrix_meets_its_tolerance_and_is_small() {
    let (x, y) = (cloud(3001, 0.0, 0), cloud(2500, 0.5, 50_000));
    let entry = |i: usize, j: usize| (-3.0 * distance(x[i], y[j])).exp() / (distance(x[i], y[j]) + 0.01);
    let smooth: Vec<f32> = (0..y.len()).map(random).collect();
    let spike: Vec<f32> = (0..y.len()).map(|j| f32::from(j == 700)).collect();
    for (tolerance, share) in [(1e-2, 0.15), (1e-4, 0.7)] {
        let matrix = HMatrix::new(&x, &y, tolerance, entry);
        assert!((matrix.bytes() as f32) < share * (4 * x.len() * y.len()) as f32, "{} bytes", matrix.bytes());
        let results = matrix.multiply(&[&smooth[..], &spike].repeat(7)[..13]);
        for (result, vector, allowed) in
            [(&results[0], &smooth, 0.3 * tolerance), (&results[1], &spike, 1.5 * tolerance)]
        {
            let exact = |i| (0..y.len()).map(|j| f64::from(entry(i, j) * vector[j])).sum::<f64>() as f32;
            let error = (0..x.len()).map(|i| (result[i] / exact(i) - 1.0).powi(2)).sum::<f32>() / x.len() as f32;
            assert!(error.sqrt() < allowed, "{} at tolerance {tolerance}", error.sqrt());
        }
        assert!(results[0] == results[12] && results[8] == results[12], "a batch and a lone vector give the same bits");
    }
}

#[test]
fn an_incompressible_matrix_is_stored_densely() {
    let points = cloud(300, 0.0, 0);
    let matrix = HMatrix::new(&points, &points, 1e-3, |i, j| random(1000 * i + j) - 0.5);
    let result = &matrix.multiply(&[&[1.0; 300]])[0];
    for (i, value) in result.iter().enumerate() {
        assert!((value - (0..300).map(|j| random(1000 * i + j) - 0.5).sum::<f32>()).abs() < 1e-3);
    }
}

#[test]
fn an_archived_strip_multiplies_in_place() {
    let mut strip = Strip::default();
    strip.push_dense(32..64, 1..3, &[1.5; 64], Precision::Half);
    strip.push_dense(0..64, 0..1, &[0.1; 64], Precision::Single);
    let bytes = rkyv::to_bytes::<rkyv::rancor::Error>(&strip).unwrap();
    let archived = rkyv::access::<ArchivedStrip, rkyv::rancor::Error>(&bytes).unwrap();
    let mut y = [0.0; 64];
    archived.view().multiply(&[&[1.0, 2.0, 4.0]], &mut [&mut y]);
    assert_eq!((y[31], y[32]), (0.1, 9.1));
    assert_eq!(archived.view().blocks().map(|block| block.bytes).collect::<Vec<_>>(), [128, 256]);
}

/// The entries of a strip, column after column.
fn entries_of(strip: &Strip, [rows, columns]: [usize; 2]) -> Vec<f32> {
    let units: Vec<Vec<f32>> = (0..columns).map(|j| (0..columns).map(|k| f32::from(j == k)).collect()).collect();
    let mut entries = vec![0.0; rows * columns];
    let x: Vec<&[f32]> = units.iter().map(Vec::as_slice).collect();
    strip.view().multiply(&x, &mut entries.chunks_mut(rows).collect::<Vec<_>>());
    entries
}

/// The mean and the root mean square of the relative errors. Zeros must be exact.
fn errors(found: &[f32], exact: &[f32]) -> [f32; 2] {
    assert!(found.iter().zip(exact).all(|(&found, &exact)| exact != 0.0 || found == 0.0));
    let errors: Vec<f32> =
        found.iter().zip(exact).filter(|(_, exact)| **exact != 0.0).map(|(a, b)| a / b - 1.0).collect();
    let mean = |power: i32| errors.iter().map(|error| error.powi(power)).sum::<f32>() / errors.len() as f32;
    [mean(1), mean(2).sqrt()]
}

/// Scales over twelve decades, one of which is 0.
fn uneven(i: usize, j: usize) -> f32 {
    f32::from(i != 3 && j != 8) * 1e-6f32.powf(random(i) + random(j + 500))
}

#[test]
fn packed_factors_are_smaller_and_as_accurate_as_was_asked() {
    let (x, y, shape) = (cloud(256, 0.0, 0), cloud(192, 1.6, 5000), [256, 192]);
    let entry = |i: usize, j: usize| uneven(i, j) / distance(x[i], y[j]).powi(2);
    let block: Vec<f32> = (0..256 * 192).map(|index| entry(index % 256, index / 256)).collect();
    for (relative, share) in [(0.03, 0.6), (0.008, 0.65)] {
        let (accuracy, mut compressor) = (Accuracy { relative, absolute: 0.0 }, Compressor::default());
        let factors = compressor.dense(&block, 256, accuracy, 40).unwrap();
        let (mut plain, mut packed) = (Strip::default(), Strip::default());
        plain.push_low_rank(0..256, 0..192, factors, Precision::Half);
        packed.pack_low_rank([0..256, 0..192], factors, accuracy, Precision::Half);
        assert!((packed.view().bytes() as f32) < share * plain.view().bytes() as f32, "{}", packed.view().bytes());
        let ([_, before], [bias, after]) =
            (errors(&entries_of(&plain, shape), &block), errors(&entries_of(&packed, shape), &block));
        assert!(after < before.hypot(0.6 * relative) && bias.abs() < 0.1 * relative, "{before}, {after}, {bias}");
    }
}

#[test]
fn packed_entries_keep_their_digits_and_their_row_sums() {
    let entry = |index: usize| uneven(index % LEAF, index / LEAF) * (0.1 + random(index + 1000));
    let block: Vec<f32> = (0..LEAF * LEAF).map(entry).collect();
    for (relative, bytes) in [(0.01, 1152), (0.003, 2048)] {
        let (accuracy, mut strip) = (Accuracy { relative, absolute: 0.0 }, Strip::default());
        strip.pack_dense([0..LEAF, 0..LEAF], &block, Some((&mut Compressor::default(), 14)), accuracy, Precision::Half);
        assert_eq!(strip.view().blocks().map(|block| block.bytes).collect::<Vec<_>>(), [bytes]);
        let found = entries_of(&strip, [LEAF; 2]);
        let [bias, error] = errors(&found, &block);
        assert!(error < relative && bias.abs() < 0.1 * relative, "{error}, {bias}");
        let sums = |entries: &[f32]| (0..LEAF).map(|i| entries[i..].iter().step_by(LEAF).sum()).collect::<Vec<f32>>();
        assert!(bytes == 2048 || errors(&sums(&found), &sums(&block))[1] < 1e-4);
    }
}

#[test]
fn a_tiled_block_holds_its_columns_once() {
    let (x, y, accuracy) = (cloud(64, 0.0, 0), cloud(3, 1.6, 5000), Accuracy { relative: 0.005, absolute: 0.0 });
    let (tiles, shares): (_, Vec<f32>) = ([0..7, 7..135, 135..512], (0..512).map(|j| uneven(0, j)).collect());
    let by_tile: Vec<f32> = (0..64 * 3).map(|index| distance(x[index % 64], y[index / 64]).powi(-2)).collect();
    let column = |j: usize| &by_tile[64 * tiles.iter().position(|tile| tile.contains(&j)).unwrap()..][..64];
    let block: Vec<f32> = (0..64 * 512).map(|index| column(index / 64)[index % 64] * shares[index / 64]).collect();
    let mut compressor = Compressor::default();
    let factors = compressor.dense(&by_tile, 64, accuracy, 5).unwrap();
    for (precision, most) in [(Precision::Half, 1700), (Precision::Single, 7000)] {
        let mut strip = Strip::default();
        strip.pack_tiled([0..64, 0..512], (&tiles, &shares), factors, accuracy, precision);
        assert!(strip.view().bytes() < most, "{}", strip.view().bytes());
        assert!(errors(&entries_of(&strip, [64, 512]), &block)[1] < accuracy.relative);
    }
}
