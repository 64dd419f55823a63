//! A solution against rays through the scenario's own fields, and against the bounds that J must keep.

mod exact;

use hrad_check::{LIMIT, Measurement, Passage, Quantity, Run, Settings, Sun};
use hrad_mesh::Mesh;
use hrad_report::Results;
use hrad_scenario::Scenario;
use hrad_solver::Solution;
use hrad_sun::Boundary;

use self::exact::Exact;
use super::{Case, Setting};
use crate::error::Result;
use crate::terminal::real;

/// In the dark, rounding and compression leave J a trace below 0. More than this share of its mean is no trace.
const UNDERSHOOT: f64 = 1e-3;

/// In an isothermal enclosure J is at its bound, and a sound solution may pass it by this share.
const OVERSHOOT: f64 = 0.02;

/// A cause is named if it is at least this share of the larger one.
const NAMED: f64 = 0.5;

fn settings(scenario: &Scenario, follows: bool) -> Settings {
    let mut settings = Settings::default();
    settings.points = scenario.check.points.unwrap_or(settings.points);
    settings.rays = scenario.check.rays.unwrap_or(settings.rays);
    settings.brief = follows && scenario.check.points.or(scenario.check.rays).is_none();
    settings
}

/// The beam over all bands as the solver has it, on the volume nodes and on the wall nodes.
fn beam_means(case: &Case) -> (Vec<f64>, Vec<f64>) {
    let (mut volume, mut walls) = (vec![0.0; case.problem.volume.len()], vec![0.0; case.problem.walls.len()]);
    if let Some(sun) = &case.sun {
        for (band, share) in sun.beam().bands.iter().zip(sun.bands(case).iter().map(|band| band.share)) {
            let pairs = volume.iter_mut().zip(&band.nodes).chain(walls.iter_mut().zip(&band.walls));
            pairs.for_each(|(sum, mean)| *sum += share * mean);
        }
    }
    (volume, walls)
}

/// `beam` is the part of J and of the irradiation that comes straight from the sun through those `fields`.
fn compare(
    (setting, case): (&Setting, &Case),
    results: &Results,
    beam: Option<(Vec<f64>, Vec<f64>)>,
    fields: &Exact,
    settings: Settings,
) -> Option<Measurement> {
    let nodes = setting.layout.nodes();
    let run = Run::new(
        setting.mesh,
        &case.problem,
        (&nodes.corners, &nodes.face_corners),
        (&results.volume.intensity, &results.volume.temperature),
        (results.surface.irradiation.as_deref(), &results.surface.temperature),
    );
    let passages = Vec::from_iter(case.sun.iter().flat_map(|sun| &sun.boundaries).map(passage));
    let (volume, walls) = beam_means(case);
    let run = case.sun.as_ref().zip(beam.as_ref()).map_or(run, |(sun, (intensity, irradiation))| {
        run.under(
            Sun::new(&sun.beams, sun.temperature, &passages, (intensity, irradiation)).with_means(&volume, &walls),
        )
    });
    hrad_check::measure(&run, fields, settings)
}

/// The error of `results` against scattering that is as uneven as `asymmetry` says. Such paths are long, so it has half
/// the points, and a brief check does without, as do bands with optics of their own.
pub(crate) fn measure_anisotropic(
    setting: &Setting,
    case: &Case,
    follows: bool,
    results: &Results,
) -> Result<Option<Measurement>> {
    let mut settings = settings(setting.scenario, follows);
    if settings.brief || case.mixed.is_some() {
        return Ok(None);
    }
    settings.points /= 2;
    let beam =
        case.sun.as_ref().map(|sun| sun.sunlight()).map(|light| (light.direct_intensity, light.direct_irradiation));
    Ok(compare((setting, case), results, beam, &Exact::new(setting, case, &[])?.unscaled()?, settings))
}

/// Measures the error of `results`, and adds to them the warnings that it calls for. `None` if they are not finite.
///
/// A scenario that `follows` another on the same matrices costs little, and so by default does its check.
pub(crate) fn measure(
    setting: &Setting,
    case: &Case,
    follows: bool,
    results: &mut Results,
) -> Result<Option<Measurement>> {
    let views = case.palette().map_or_else(Vec::new, |palette| palette.views(setting.scenario));
    let (scenario, fields) = (setting.scenario, Exact::new(setting, case, &views)?);
    let beam = case.sun.as_ref().and_then(|sun| sun.beam_at_points());
    let measurement = compare((setting, case), results, beam, &fields, settings(scenario, follows));

    // The solve did not meet this value, so its results stand.
    let fault = fields.verdict().err();
    let fault = fault.as_ref().and_then(|error| error.message());
    results.warnings.extend(fault.map(|text| format!("{text}; the check's rays met this between the nodes")));
    let advice = measurement.as_ref().and_then(|measurement| advice(scenario, results, measurement));
    results.warnings.extend(advice.map(|text| format!("{}: {text}", scenario.path.display())));
    Ok(measurement)
}

fn passage(boundary: &Boundary) -> Passage {
    match *boundary {
        Boundary::Open => Passage::Open,
        Boundary::Mirror(share) => Passage::Mirror(share),
        Boundary::Continued => Passage::Continued,
        _ => Passage::Closed,
    }
}

/// The quantity's name in the results.
pub(crate) fn name(quantity: Quantity) -> &'static str {
    if quantity == Quantity::Irradiation { "irradiation" } else { "J" }
}

pub(crate) fn place(point: [f64; 3]) -> String {
    format!("({})", point.map(real).join(", "))
}

/// A share in per cent, to about two digits.
pub(crate) fn percent(share: f64) -> String {
    match 100.0 * share {
        percent @ ..0.995 => format!("{percent:.2}%"),
        percent @ ..9.95 => format!("{percent:.1}%"),
        percent @ ..1e5 => format!("{percent:.0}%"),
        percent => format!("{percent:.1e}%"),
    }
}

/// What to do about an error above the limit.
fn advice(scenario: &Scenario, results: &Results, measurement: &Measurement) -> Option<String> {
    let (causes, worst, convergence) = (measurement.causes?, measurement.samples.first()?, &results.convergence);
    let found = format!(
        "the results are off by {} rms, which is above {:.0}%; at {}, {} is {:.3e} where rays find {:.3e}",
        percent(measurement.rms),
        100.0 * LIMIT,
        place(worst.point),
        name(worst.quantity),
        worst.value,
        worst.traced
    );
    if !convergence.converged {
        return Some(format!("{found}. The iteration did not converge: raise `solver.max_iterations`"));
    }
    let mut remedies = Vec::new();
    if causes.mesh >= NAMED * causes.matrices {
        remedies.push("The mesh is too coarse: refine it there, and where that light comes from".to_owned());
    }
    if causes.matrices > NAMED * causes.mesh {
        let mut remedy = "The matrices are not accurate enough: lower `solver.tolerance`".to_owned();
        // These too keep the solution from answering to its own sources.
        let others = [
            (scenario.solver.reflections.is_some(), "raise `solver.reflections`"),
            (convergence.target > NAMED * LIMIT, "lower `solver.convergence`"),
            (scenario.spectrum.is_some(), "raise `spectrum.ladder`"),
        ];
        others.iter().filter(|other| other.0).for_each(|other| remedy += &format!(", or {}", other.1));
        remedies.insert(if causes.matrices > causes.mesh { 0 } else { remedies.len() }, remedy);
    }
    Some(format!("{found}. {}", remedies.join(". ")))
}

/// Warnings of a J that cannot be. They cost no rays, so they are given even if the check is off.
pub(super) fn impossible(mesh: &Mesh, case: &Case, solution: &Solution) -> Vec<String> {
    let intensities: Vec<f64> = solution.vertices.iter().map(|point| point.intensity).collect();
    // An iteration from a hot start, if it is cut short, is above the sources by design. Neither a beam nor heat has an
    // intensity that would bound J, and bands of their own have one each.
    let bound = if solution.converged && case.sun.is_none() && !case.has_heat && case.mixed.is_none() {
        hrad_check::brightest(mesh, &case.problem)
    } else {
        f64::INFINITY
    };
    let faults = out_of_bounds(&intensities, solution.undershoot, bound).into_iter();
    faults
        .map(|(vertex, text)| format!("{}: at {}, {text}", case.path.display(), place(mesh.vertices[vertex])))
        .collect()
}

/// For each kind of fault, the worst vertex and what is wrong there.
fn out_of_bounds(intensities: &[f64], undershoot: Option<(usize, f64)>, bound: f64) -> Vec<(usize, String)> {
    const REMEDY: &str = "lower `solver.tolerance`, or refine the mesh there";
    if let Some(vertex) = intensities.iter().position(|value| !value.is_finite()) {
        let text = format!("J is {}; check the temperatures, sources and intensities", intensities[vertex]);
        return vec![(vertex, text)];
    }
    let mean = intensities.iter().sum::<f64>() / intensities.len() as f64;
    let below = undershoot.filter(|&(_, value)| value < -UNDERSHOOT * mean).map(|(vertex, value)| {
        (
            vertex,
            format!("J came out negative, {value:.3e} against a mean of {mean:.3e}, and is written as 0; {REMEDY}"),
        )
    });
    let highest = intensities.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1));
    let above = highest.filter(|&(_, &value)| value > (1.0 + OVERSHOOT) * bound).map(|(vertex, value)| {
        (vertex, format!("J is {value:.3e}, though no source is brighter than {bound:.3e}; {REMEDY}"))
    });
    below.into_iter().chain(above).collect()
}

#[cfg(test)]
mod tests {
    use super::out_of_bounds;

    fn faults(intensities: &[f64], undershoot: Option<(usize, f64)>, bound: f64) -> String {
        let faults = out_of_bounds(intensities, undershoot, bound);
        faults.iter().map(|(vertex, text)| format!("{vertex}: {text}\n")).collect()
    }

    #[test]
    fn a_j_that_cannot_be_is_named() {
        assert!(faults(&[0.0, 2.0, 4.0], Some((0, -0.1)), 4.0).starts_with("0: J came out negative, -1.000e-1"));
        assert!(faults(&[0.0, 5.0, 4.0], None, 4.0).starts_with("1: J is 5.000e0, though no source is brighter"));
        assert!(faults(&[0.0, 2.0, f64::NAN], None, f64::INFINITY).starts_with("2: J is NaN"));
        assert_eq!(faults(&[0.0, 5.0], Some((0, -1.0)), 4.0).lines().count(), 2);
    }

    #[test]
    fn a_trace_beyond_the_bounds_is_not() {
        assert_eq!(faults(&[0.0, 2.0, 4.01], Some((0, -1e-6)), 4.0), "");
    }
}
