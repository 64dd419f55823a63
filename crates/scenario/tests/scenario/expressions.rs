//! The grammar, the canonical form and the noise.

use hrad_scenario::Expression;
use proptest::prelude::*;

const POINT: [f64; 3] = [3.0, -2.0, 0.5];

fn compile(text: &str) -> Expression {
    Expression::parse(text, &["x", "y", "z"]).unwrap_or_else(|error| panic!("{text}: {error}"))
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (text, expected) in [
        ("-x^2", -9.0),
        ("-2^2", -4.0),
        ("2^-y^2", 0.0625),
        ("2^x^2", 512.0),
        ("2**-1*x", 1.5),
        ("x - y - 1", 4.0),
        ("12/x/y", -2.0),
        ("x*-y + 1e-1*10 + .5", 7.5),
        ("x > 2 + z", 1.0),
        ("x > 0 or y > 0 and z > 1", 1.0),
        ("not x < 0 && y != -2", 0.0),
        ("(x >= 3) + (y <= -3) + (z == 0.5)", 2.0),
        ("1 + if(y > 0, sqrt(y), if(z, 10, 20)) * 2", 21.0),
        ("if(0, x, y) + if(2, z, x)", -1.5),
        ("y > 0 and ln(y) < 1", 0.0),
        ("min(x, y, z) + max(x, 4)", 2.0),
        ("clamp(x, 0, 1) + mod(y, 3) + hypot(x, 4) + sign(y)", 6.0),
        ("abs(y)*exp(0) + ln(e) + log10(100) + cos(pi)", 4.0),
    ] {
        assert_eq!(compile(text).evaluate(&POINT), expected, "{text}");
    }
}

#[test]
fn an_undefined_value_is_never_hidden() {
    for text in ["max(0, sqrt(y))", "min(sqrt(y), 1)", "sqrt(y) > 0", "if(ln(y), 1, 2)", "if(0/0, 1, 2)", "sqrt(y)^0"] {
        assert!(compile(text).evaluate(&POINT).is_nan(), "{text}");
    }
}

#[test]
fn mistakes_name_the_cause_and_the_character() {
    for (text, cause, position) in [
        ("", "found the end", 1),
        ("2x", "expected an operator", 2),
        ("(x + 1", "expected `)`", 7),
        ("x)", "closes nothing", 2),
        ("0,5*x", "decimal point", 2),
        ("1.2.3", "not a number", 1),
        ("π + Z", "did you mean `z`", 5),
        ("sqr(x)", "did you mean `sqrt`", 1),
        ("log(x)", "`ln` or `log10`", 1),
        ("nz", "only on walls", 1),
        ("if(x, 1)", "if(condition, then, otherwise)", 8),
        ("exp(x, y)", "expected `)` in `exp(a)`", 6),
        ("0.3 < z < 0.7", "do not chain", 9),
        ("x = 1", "`==`", 3),
    ] {
        let error = Expression::parse(text, &["x", "y", "z"]).expect_err(text);
        assert!(error.message.contains(cause) && error.position == position, "{text}: {error}");
    }
}

#[test]
fn nesting_is_bounded_but_length_is_not() {
    for opening in ["(", "-", "x^", "abs(", "not ", "if(x, 1, ", "x or x and x < x + x*max(x, "] {
        let error = Expression::parse(&(opening.repeat(100_000) + "x"), &["x"]).unwrap_err();
        assert!(error.message.contains("nested too deeply"), "{opening}: {error}");
    }
    assert_eq!(compile(&("x + ".repeat(50_000) + "x")).evaluate(&POINT), 150_003.0);
    assert_eq!(compile(&("x + 1*(".repeat(200) + "x" + &")".repeat(200))).evaluate(&POINT), 603.0);
}

#[test]
fn the_canonical_form_ignores_spelling_but_not_meaning() {
    let canonical = |text| compile(text).canonical();
    assert_eq!(canonical("0.5*(1 - 0.75*z)"), canonical(" (1/2) * (1.0-(75e-2*(z)))"));
    assert_eq!(canonical("1/2"), Expression::from(0.5).canonical());
    assert_eq!(canonical("-0"), canonical("0"));
    let distinct =
        ["x - y", "y - x", "x + y", "x - 1", "1 - x", "x - 1.0000000000000002", "if(x, y, z)*2", "if(x, y, z*2)"];
    assert_eq!(distinct.map(canonical).iter().collect::<std::collections::HashSet<_>>().len(), distinct.len());
}

#[test]
fn noise_is_positive_smooth_and_seeded() {
    let (noise, other) = (compile("noise(x, y, z, 7)"), compile("noise(x, y, z, 8)"));
    let points = (-5000..5000).map(|step| [0.37, 0.11, -0.23].map(|rate| rate * f64::from(step)));
    let (mut mean, mut variance, mut covariance) = (0.0, 0.0, 0.0);
    for point in points {
        let value = noise.evaluate(&point);
        assert!(value > 0.0 && value < 1.0);
        // The quintic's steepest slope is 15/8; whole coordinates are the seams between cells.
        for at in [point, point.map(f64::round)] {
            let [before, after] = [-1e-4, 1e-4].map(|shift| noise.evaluate(&at.map(|coordinate| coordinate + shift)));
            assert!((after - before).abs() < 3.0 * 1.875 * 2e-4);
        }
        mean += value / 1e4;
        variance += (value - 0.5).powi(2) / 1e4;
        covariance += (value - 0.5) * (other.evaluate(&point) - 0.5) / 1e4;
    }
    assert!((mean - 0.5).abs() < 0.02 && (variance.sqrt() - 0.2).abs() < 0.02, "{mean} {variance}");
    assert!(covariance.abs() < 0.1 * variance);
    assert_eq!(compile("noise(3, -2, 0.5, 7)").constant(), Some(noise.evaluate(&POINT)));
}

/// A random formula, with its value at [`POINT`] computed on the way.
fn formula() -> impl Strategy<Value = (String, f64)> {
    let variable = (0..3usize).prop_map(|axis| (["x", "y", "z"][axis].to_owned(), POINT[axis]));
    let number = (0..4u8).prop_map(|number| (number.to_string(), f64::from(number)));
    prop_oneof![variable, number].prop_recursive(5, 40, 3, |inner| {
        ([inner.clone(), inner.clone(), inner], 0..6).prop_map(|([(a, u), (b, v), (c, w)], form)| match form {
            0 => (format!("({a} - {b} * {c})"), u - v * w),
            1 => (format!("({a} * {b} + {c})"), u * v + w),
            2 => (format!("(-{a}^2)"), -(u * u)),
            3 => (format!("if({a}, {b}, {c})"), if u == 0.0 { w } else { v }),
            4 => (format!("min({a}, {b}, {c})"), u.min(v).min(w)),
            _ => (format!("({a} < {b} - {c})"), f64::from(u8::from(u < v - w))),
        })
    })
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn compiled_code_agrees_with_direct_evaluation((text, value) in formula()) {
        prop_assert_eq!(compile(&text).evaluate(&POINT), value);
        let substituted = text.replace('x', "3").replace('y', "(-2)").replace('z', "0.5");
        prop_assert_eq!(compile(&substituted).constant(), Some(value));
    }

    #[test]
    fn any_text_compiles_or_points_into_itself(text in r"([-+*/^(),<=!.exé² 0-2]|if\(|noise\(|max\(|and){0,16}") {
        match Expression::parse(&text, &["x"]) {
            Ok(expression) => {
                let bracketed = compile(&format!("({text})"));
                prop_assert_eq!(expression.evaluate(&POINT).to_bits(), bracketed.evaluate(&POINT).to_bits());
            }
            Err(error) => prop_assert!(error.position <= text.chars().count() + 1),
        }
    }
}
