//! `[spectrum]`, as bands.

use hrad_scenario::{self as scenario, Edit, Method};
use hrad_solver::{Problem, Temperature};
use hrad_spectrum::{Axis, Bands, Change, Ladder, Spectrum, Weights};
use hrad_table::Table;

use crate::error::Result;

/// All but 0.01% of a black body's energy lies between these values of λT, in µm K.
const THERMAL_RANGE: [f64; 2] = [900.0, 120_000.0];

/// The bands of a problem whose nodes are already filled in.
pub(super) fn bands(
    section: &scenario::Spectrum,
    whole: &scenario::Scenario,
    problem: &Problem,
    warnings: &mut Vec<String>,
) -> Result<Bands> {
    let method = whole.solver.method;
    let table = Table::read(&section.file, &section.columns)?;
    warnings.extend_from_slice(table.warnings());
    let axis = match section.axis {
        scenario::Axis::HundredTerahertz => Axis::Hertz(1e14),
        scenario::Axis::Terahertz => Axis::Hertz(1e12),
        scenario::Axis::Hertz => Axis::Hertz(1.0),
        scenario::Axis::Micrometres => Axis::Micrometres,
        scenario::Axis::Nanometres => Axis::Nanometres,
        scenario::Axis::Wavenumber => Axis::Wavenumber,
    };
    let mut spectrum = Spectrum::from_table(&table, axis, |value| section.kappa.evaluate(&[value]))?;
    for (change, number) in section.changes.iter().zip(1..) {
        let edit = match change.edit {
            Edit::Set(kappa) => Change::Set(kappa),
            Edit::Scale(factor) => Change::Scale(factor),
        };
        (spectrum.change(change.from_um, change.to_um, edit))
            .map_err(|cause| section.place.error(format!("change {number}: {cause}")))?;
    }

    let mut warn = |text: String| warnings.push(section.place.error(text).to_string());
    let stated = match table.name(0).map(str::to_uppercase).as_deref() {
        Some("1/CM" | "CM-1") => Some(Axis::Wavenumber),
        Some("MICROMETERS") => Some(Axis::Micrometres),
        Some("NANOMETERS") => Some(Axis::Nanometres),
        _ => None,
    };
    if stated.is_some_and(|stated| stated != axis) {
        warn(format!(
            "the file gives its axis in {}, which is not what `axis` says",
            table.name(0).unwrap_or_default()
        ));
    }
    let [shortest, longest] = spectrum.measured();
    let emits_within = |kelvin: f64| shortest * kelvin < THERMAL_RANGE[1] && longest * kelvin > THERMAL_RANGE[0];
    let mut given = given_temperatures(problem).chain(whole.sun.as_ref().map(|sun| sun.temperature)).peekable();
    if shortest < longest && given.peek().is_some() && !given.any(emits_within) {
        warn(format!(
            "the table covers {shortest:.3e} to {longest:.3e} um, where nothing at the given temperatures emits; \
             check `axis`"
        ));
    }
    let weights = match (section.weights, method) {
        (Some(scenario::Weights::Nearest), _) => Weights::Nearest,
        (Some(scenario::Weights::Linear), _) | (None, Method::Monotone) => Weights::Linear,
        _ => Weights::Cubic,
    };
    if (weights, method) == (Weights::Cubic, Method::Monotone) {
        warn("some cubic weights are negative, so the iteration may not be monotone".into());
    }
    Ok(Bands::new(spectrum, Ladder::new(optical_depth(problem), section.ladder, weights)))
}

fn given_temperatures(problem: &Problem) -> impl Iterator<Item = f64> {
    let walls = problem.walls.iter().map(|node| node.surface.temperature);
    walls.chain(problem.volume.iter().map(|node| node.mean.temperature)).filter_map(|temperature| match temperature {
        Temperature::Given(kelvin) if kelvin > 0.0 => Some(kelvin),
        _ => None,
    })
}

/// The optical depth of the mean chord, 4V/A, where a mirror does not end a chord. The extinction is the root mean
/// square, which gives a small thick cloud its due. It depends only on what the matrices depend on.
fn optical_depth(problem: &Problem) -> f64 {
    let volume: f64 = problem.volume.iter().map(|node| node.volume).sum();
    let squares: f64 = problem.volume.iter().map(|node| node.volume * node.mean.extinction.powi(2)).sum();
    let area: f64 = problem.walls.iter().map(|node| node.area).sum();
    let ending: f64 = problem.walls.iter().map(|node| node.area * (1.0 - node.surface.mirror)).sum();
    (squares / volume).sqrt() * 4.0 * volume / ending.max(1e-3 * area)
}
