//! The boundary layer of a flat wall, and what its node must stand for.
//!
//! At an optical depth τ from a wall that sends I into a source function S₀ + S₁τ, J - S = (I - S₀) E₂(τ)/2 + S₁ E₃(τ)/2.
//! Both terms fall within a free path. The nodes inside have their values at points, so the sum over all hats has the
//! true integral, and keeps the energy, only if the wall's node has less than the value at the wall.

use super::rays::gauss;

/// Points in the cosine: the weights below are then good to 0.001.
const POINTS: usize = 8;

/// What is to be added to E₂(0) and to E₃(0) for that, where nodes are an optical `depth` apart.
///
/// The sums become 1/depth and 2/(3 depth) in opaque cells, whose ratio is Marshak's condition.
pub(super) fn corrections(depth: f64) -> [f64; 2] {
    static RULE: std::sync::OnceLock<Vec<(f64, f64)>> = std::sync::OnceLock::new();
    RULE.get_or_init(|| gauss(POINTS)).iter().fold([0.0; 2], |[second, third], &(node, weight)| {
        // Along one direction, the nodes inside are a geometric series.
        let cosine = 0.5 + 0.5 * node;
        let added = 0.5 * weight * (2.0 * (cosine / depth - (depth / cosine).exp_m1().recip()) - 1.0);
        [second + added, third + added * cosine]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nodes_then_absorb_all_that_the_wall_sends() {
        let exponential = |order: i32, depth: f64| {
            let cosines = (0..2000).map(|step| (f64::from(step) + 0.5) / 2000.0);
            cosines.map(|cosine| cosine.powi(order - 2) * (-depth / cosine).exp()).sum::<f64>() / 2000.0
        };
        for depth in [0.1, 1.0, 3.0, 100.0] {
            for (order, added) in (2..).zip(corrections(depth)) {
                let inside: f64 = (1..200).map(|node| exponential(order, f64::from(node) * depth)).sum();
                let absorbed = depth * (0.5 * (exponential(order, 0.0) + added) + inside);
                assert!((absorbed * f64::from(order) - 1.0).abs() < 1e-3, "{absorbed} at {depth}");
            }
        }
    }
}
