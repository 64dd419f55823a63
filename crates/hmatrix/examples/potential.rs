//! The potential of 20,000 charges on a sphere: `cargo run --release -p hrad-hmatrix --example potential`.

use hrad_hmatrix::HMatrix;

fn main() {
    let count = 20_000;
    let points: Vec<[f32; 3]> = (0..count)
        .map(|i| {
            let z = 1.0 - (2 * i + 1) as f64 / count as f64;
            let (sin, cos) = (2.399_963_229_728_653 * i as f64).sin_cos();
            [(1.0 - z * z).sqrt() * cos, (1.0 - z * z).sqrt() * sin, z].map(|x| x as f32)
        })
        .collect();
    let coulomb = |i: usize, j: usize| {
        let squared: f32 = (0..3).map(|k| (points[i][k] - points[j][k]).powi(2)).sum();
        if i == j { 0.0 } else { 1.0 / squared.sqrt() }
    };

    let matrix = HMatrix::new(&points, &points, 1e-3, coulomb);
    let charges = vec![1.0 / count as f32; count];
    let potential = &matrix.multiply(&[&charges])[0];

    let exact: f32 = (0..count).map(|j| coulomb(0, j) * charges[j]).sum();
    println!("potential at the pole: {} (by direct summation: {exact})", potential[0]);
    println!(
        "{} MB in {} blocks, for {} MB dense",
        matrix.bytes() >> 20,
        matrix.blocks().len(),
        (4 * count * count) >> 20
    );
}
