//! Quadrature rules on a tetrahedron and on a triangle: barycentric points, with weights that add up to 1.

pub(super) type Rule<const CORNERS: usize> = Vec<([f64; CORNERS], f64)>;

/// The points that have the weight `other` at all corners but one.
fn orbit<const CORNERS: usize>(other: f64, weight: f64) -> impl Iterator<Item = ([f64; CORNERS], f64)> {
    let own = 1.0 - (CORNERS - 1) as f64 * other;
    (0..CORNERS).map(move |corner| (std::array::from_fn(|k| if k == corner { own } else { other }), weight))
}

/// 4 points, of degree 2.
pub(super) fn coarse_tetrahedron() -> Rule<4> {
    orbit((5.0 - 5f64.sqrt()) / 20.0, 0.25).collect()
}

/// 14 points, of degree 5.
pub(super) fn fine_tetrahedron() -> Rule<4> {
    let off = 0.045_503_704_125_649_65;
    let edges = [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]].map(|edge: [usize; 2]| {
        (std::array::from_fn(|k| if edge.contains(&k) { 0.5 - off } else { off }), 0.042_546_020_777_081_47)
    });
    orbit(0.310_885_919_263_300_6, 0.112_687_925_718_015_85)
        .chain(orbit(0.092_735_250_310_891_23, 0.073_493_043_116_361_95))
        .chain(edges)
        .collect()
}

/// 3 points, of degree 2.
pub(super) fn coarse_triangle() -> Rule<3> {
    orbit(1.0 / 6.0, 1.0 / 3.0).collect()
}

/// 7 points, of degree 5.
pub(super) fn fine_triangle() -> Rule<3> {
    let roots = [15f64.sqrt(), -15f64.sqrt()].into_iter();
    roots
        .flat_map(|root| orbit((6.0 + root) / 21.0, (155.0 + root) / 1200.0))
        .chain([([1.0 / 3.0; 3], 0.225)])
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The mean of λ₀ᵃ λ₁ᵇ λ₂ᶜ over a simplex of dimension d is a! b! c! d! / (a + b + c + d)!.
    fn check<const CORNERS: usize>(rule: Rule<CORNERS>, points: usize, degree: i32) {
        assert_eq!(rule.len(), points);
        let (factorial, d) = (|n: i32| f64::from((1..=n).product::<i32>()), CORNERS as i32 - 1);
        for [a, b, c] in (0..216).map(|n| [n % 6, n / 6 % 6, n / 36]).filter(|[a, b, c]| a + b + c <= degree) {
            let mean: f64 =
                rule.iter().map(|(at, weight)| weight * at[0].powi(a) * at[1].powi(b) * at[2].powi(c)).sum();
            let exact = [a, b, c, d].map(factorial).iter().product::<f64>() / factorial(a + b + c + d);
            assert!((mean - exact).abs() < 1e-14, "{points} points, powers {a} {b} {c}");
        }
    }

    #[test]
    fn rules_have_their_degrees() {
        check(coarse_tetrahedron(), 4, 2);
        check(fine_tetrahedron(), 14, 5);
        check(coarse_triangle(), 3, 2);
        check(fine_triangle(), 7, 5);
    }
}
