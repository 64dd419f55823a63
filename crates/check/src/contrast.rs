//! How much a field changes around each node.

use crate::space::at_least;

/// For each node, the range of the values in the elements that have it.
pub(crate) fn contrasts<const N: usize>(values: &[f64], elements: &[[u32; N]]) -> impl Iterator<Item = f64> {
    let mut contrasts = vec![0.0; values.len()];
    for corners in elements {
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        for &corner in corners {
            (low, high) = (at_least(low, -values[corner as usize]), at_least(high, values[corner as usize]));
        }
        corners
            .iter()
            .for_each(|&corner| contrasts[corner as usize] = at_least(contrasts[corner as usize], high + low));
    }
    contrasts.into_iter()
}
