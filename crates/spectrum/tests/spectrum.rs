//! Tables, the ladder and the Planck integrals, against closed forms and brute force.

use hrad_spectrum::{Axis, Bands, Change, Expansion, Ladder, Spectrum, Weights, planck};
use hrad_table::{Column, Error, Table};

fn parse(text: &str, axis: Axis, kappa: fn(f64) -> f64) -> Result<Spectrum, Error> {
    Spectrum::from_table(&Table::parse(text, "air.txt".as_ref(), &[Column::Number(1), Column::Number(2)])?, axis, kappa)
}

fn spectrum(text: &str) -> Spectrum {
    parse(text, Axis::Micrometres, |value| value).unwrap()
}

fn bands(spectrum: &Spectrum, weights: Weights) -> Bands {
    Bands::new(spectrum.clone(), Ladder::new(0.6, 1, weights))
}

/// ∫ f(λ) B_λ dλ by the midpoint rule.
fn brute_force(temperature: f64, f: impl Fn(f64) -> f64) -> f64 {
    let step = 5e-5;
    let wavelengths = (0..240_000).map(|index| 100.0 / temperature * ((f64::from(index) + 0.5) * step).exp());
    wavelengths.map(|at| f(at) * planck::per_wavelength(at, temperature) * at * step).sum()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found} is not {expected}");
}

const RAGGED: &str = "3 0\n4 1\n4.5 0.02\n7 0.9\n10 0.05\n15 0.99\n25 0.3\n";

#[test]
fn plancks_law_is_in_si_units() {
    let (h, c, k, metres): (f64, f64, f64, f64) = (6.626_070_15e-34, 299_792_458.0, 1.380_649e-23, 1e-5);
    let per_metre = 2.0 * h * c * c / metres.powi(5) / (h * c / (metres * k * 300.0)).exp_m1();
    assert_close(planck::per_wavelength(10.0, 300.0), per_metre * 1e-6, 1e-12);
    assert_close(planck::temperature(planck::intensity(300.0)), 300.0, 1e-14);
    assert_eq!(planck::per_wavelength(10.0, 0.0), 0.0);
}

#[test]
fn every_axis_and_either_order_give_the_same_spectrum() {
    for (text, axis) in [
        ("5 1\n20 4\n", Axis::Micrometres),
        ("20000 4\n5000 1\n", Axis::Nanometres),
        ("500 4\n2000 1\n", Axis::Wavenumber),
        ("59.9584916 1\n14.9896229 4\n", Axis::Hertz(1e12)),
    ] {
        let spectrum = parse(text, axis, |value| value).unwrap();
        // 8 µm is half way in frequency.
        for (wavelength, kappa) in [(1.0, 1.0), (8.0, 2.5), (100.0, 4.0)] {
            assert_close(spectrum.kappa(wavelength), kappa, 1e-12);
        }
    }
}

#[test]
fn bad_rows_are_named_with_a_remedy() {
    let complement: fn(f64) -> f64 = |value| 1.0 - value;
    for (text, kappa, line, words) in [
        ("5 0.5\n6 1.2\n7 0.1\n", complement, 2, ["negative", "max(0"]),
        ("5 0.5\n6 0.2\n7 0\n", |value| -value.ln(), 3, ["infinite", "max(value"]),
        ("5 -0.5\n6 0.2\n", |value| -value.ln(), 1, ["not a number", "columns"]),
        ("0.5 0.1\n0.7 0.2\n0.6 0.3\n", complement, 3, ["turns back", "columns"]),
        ("1 0.1\n1 0.2\n", complement, 2, ["every row", "columns"]),
        ("0 0.1\n1 0.2\n", complement, 1, ["not a wavelength", "axis"]),
    ] {
        let error = parse(text, Axis::Micrometres, kappa).unwrap_err();
        assert_eq!(error.line, Some(line), "{error}");
        assert!(words.iter().all(|word| error.message.contains(word)), "{error}");
    }
}

#[test]
fn changes_have_exact_edges_inside_and_beyond_the_table() {
    let plain = spectrum(RAGGED);
    let mut changed = plain.clone();
    changed.change(10.0, 18.0, Change::Scale(2.0)).unwrap();
    changed.change(18.0, 40.0, Change::Set(5.0)).unwrap();
    changed.change(0.0, 2.0, Change::Set(7.0)).unwrap();
    for at in [1e-3, 1.999, 2.001, 9.999, 10.001, 15.0, 17.999, 18.001, 39.99, 40.01] {
        let expected = match at {
            ..2.0 => 7.0,
            10.0..18.0 => 2.0 * plain.kappa(at),
            18.0..40.0 => 5.0,
            _ => plain.kappa(at),
        };
        assert_close(changed.kappa(at), expected, 1e-12);
    }
    assert_close(
        bands(&changed, Weights::Cubic).at(300.0).weighted(),
        brute_force(300.0, |at| changed.kappa(at)),
        1e-4,
    );
    assert!(changed.change(18.0, 14.0, Change::Set(1.0)).is_err());
    assert!(changed.change(14.0, 18.0, Change::Scale(-1.0)).is_err());
}

#[test]
fn integrals_match_brute_force_and_sum_to_their_totals() {
    let spectrum = spectrum(RAGGED);
    for weights in [Weights::Cubic, Weights::Linear, Weights::Nearest] {
        let bands = bands(&spectrum, weights);
        for temperature in [30.0, 255.5, 301.0, 1234.0, 5800.0] {
            let matter = bands.at(temperature);
            let sum = |f: &dyn Fn(usize) -> f64| (0..bands.levels().len()).map(f).sum::<f64>();
            assert_close(matter.weighted(), brute_force(temperature, |at| spectrum.kappa(at)), 1e-6);
            assert_close(sum(&|band| bands.weighted(band, &matter)), matter.weighted(), 1e-12);
            assert_close(sum(&|band| bands.plain(band, &matter)), planck::intensity(temperature), 1e-12);
            if weights == Weights::Linear {
                assert_close(sum(&|band| bands.levels()[band] * bands.plain(band, &matter)), matter.weighted(), 1e-6);
                assert!((0..bands.levels().len()).all(|band| bands.plain(band, &matter) >= 0.0));
            }
        }
    }
}

#[test]
fn cubic_weights_interpolate_a_transmittance_and_a_finer_ladder_does_better() {
    let spectrum = spectrum(RAGGED);
    let exact = brute_force(288.0, |at| (-0.6 * spectrum.kappa(at)).exp());
    let error = |per_octave, weights| {
        let bands = Bands::new(spectrum.clone(), Ladder::new(0.6, per_octave, weights));
        let parts = bands.levels().iter().enumerate();
        let sum: f64 = parts.map(|(band, level)| (-0.6 * level).exp() * bands.plain(band, &bands.at(288.0))).sum();
        (sum / exact - 1.0).abs()
    };
    assert!(error(1, Weights::Cubic) < 2e-3 && error(1, Weights::Cubic) < 0.2 * error(1, Weights::Linear));
    assert!(error(2, Weights::Cubic) < 0.2 * error(1, Weights::Cubic));
}

#[test]
fn the_balance_inverts_the_emission_at_any_temperature() {
    // The second absorbs only far in Wien's tail of a cold gas, the last nowhere.
    for text in [RAGGED, "4.2 0\n4.3 1e4\n4.4 0\n", "1 1e-9\n100 1e9\n", "10 0\n"] {
        let bands = bands(&spectrum(text), Weights::Cubic);
        for temperature in [0.0, 0.5, 3.0, 40.0, 287.99, 288.0, 2500.0, 1e6, 1e9] {
            assert_close(bands.in_balance(bands.at(temperature).weighted()).temperature(), temperature, 1e-10);
        }
    }
}

#[test]
fn only_the_rungs_that_are_reached_are_kept() {
    let levels = |spectrum: &Spectrum| bands(spectrum, Weights::Cubic).levels().to_vec();
    assert_eq!(levels(&spectrum("10 0\n")), [0.0]);
    assert_eq!(levels(&spectrum("10 0.75\n")), [0.75]);
    assert_eq!(levels(&spectrum("10 10\n")), [3.75, 7.75, 15.75, 31.75]);
    assert_eq!(levels(&spectrum("1 0\n10 1e50\n")).len(), 34);
    assert_eq!(Bands::new(spectrum(RAGGED), Ladder::new(0.0, 1, Weights::Cubic)).levels(), [0.0]);
    for change in [Change::Set(1.0), Change::Scale(1.5)] {
        let mut changed = spectrum(RAGGED);
        changed.change(14.0, 18.0, change).unwrap();
        assert_eq!(levels(&changed), levels(&spectrum(RAGGED)));
    }
    assert_eq!(Ladder::new(0.6, 1, Weights::Cubic), Ladder::new(0.7, 1, Weights::Cubic));
}

#[test]
fn a_long_table_gives_the_same_bands_and_few_samples() {
    let short = spectrum("5 0\n20 1\n");
    let wavelengths = (0..=30_000).map(|row| 5.0 + f64::from(row) * 5e-4);
    let long = spectrum(&wavelengths.map(|at| format!("{at} {}\n", short.kappa(at))).collect::<String>());
    let [short, long] = [short, long].map(|spectrum| bands(&spectrum, Weights::Cubic));
    for band in 0..5 {
        assert_close(long.weighted(band, &long.at(300.0)), short.weighted(band, &short.at(300.0)), 1e-6);
    }
    for samples in [&short, &long].map(|bands| bands.samples([250.0, 300.0], 500)) {
        assert!((200..700).contains(&samples.len()), "{}", samples.len());
        assert!(samples.is_sorted_by(|a, b| a.wavelength <= b.wavelength));
        samples.iter().for_each(|sample| assert_close(sample.weights.iter().sum(), 1.0, 1e-12));
    }
}

#[test]
fn a_few_temperatures_stand_for_all() {
    for (coldest, hottest, most) in [(299.0, 300.0, 4), (255.0, 300.0, 5), (500.0, 1500.0, 9), (20.0, 3000.0, 36)] {
        let range = (0..=200).map(|step| coldest * f64::powf(hottest / coldest, f64::from(step) / 200.0));
        let temperatures = range.chain([5800.0]);
        let expansion = Expansion::covering(temperatures.clone());
        let nodes = expansion.temperatures();
        assert!(nodes.len() <= most, "{nodes:?}");
        let shape = |at, temperature| planck::per_wavelength(at, temperature) / planck::intensity(temperature);
        for temperature in temperatures {
            for at in [1000.0, 2000.0, 2900.0, 5000.0, 20_000.0].map(|product| product / temperature) {
                let terms = nodes.iter().enumerate();
                let sum: f64 = terms.map(|(m, &node)| expansion.coefficient(m, temperature) * shape(at, node)).sum();
                let error = (sum - shape(at, temperature)) / shape(2900.0 / temperature, temperature);
                assert!(error.abs() < 1e-3, "{error} at {temperature} K");
            }
        }
    }
}
