//! Smooth seeded noise, for patchy media such as clouds.

/// Value noise: independent uniform numbers at the points of the integer lattice, blended by a quintic.
///
/// The blend is a convex combination, so the result is strictly between 0 and 1, with mean 1/2; it has two continuous
/// derivatives. Only integer and basic floating-point operations are used, so every machine gives the same bits.
pub(super) fn noise(point: [f64; 3], seed: f64) -> f64 {
    if seed.is_nan() {
        return seed;
    }
    let cell = point.map(f64::floor);
    let [u, v, w] = [0, 1, 2].map(|axis| fade(point[axis] - cell[axis]));
    let [i, j, k] = cell.map(|coordinate| coordinate as i64 as u64);
    let next = |hash: u64, index: u64| [mix(hash ^ index), mix(hash ^ index.wrapping_add(1))];
    let blend = |[low, high]: [f64; 2], share: f64| low + share * (high - low);

    let planes = next(mix((seed + 0.0).to_bits()), i).map(|plane| {
        let lines = next(plane, j).map(|line| blend(next(line, k).map(uniform), w));
        blend(lines, v)
    });
    blend(planes, u)
}

/// From 0 to 1, with no slope or curvature at either end.
fn fade(t: f64) -> f64 {
    t * t * t * (10.0 + t * (6.0 * t - 15.0))
}

/// The output function of the SplitMix64 generator.
fn mix(state: u64) -> u64 {
    let mut bits = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

fn uniform(bits: u64) -> f64 {
    (f64::from((bits >> 32) as u32) + 0.5) / 4_294_967_296.0
}
