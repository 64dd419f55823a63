//! What the probes receive at each step of a span.
//!
//! A probe's diffuse light is linear in the beam, so one adjoint solve gives it for every position of the sun.

use hrad_report::{Results, Series};
use hrad_solver::{Response, Switched};

use super::Sun;
use super::light::Diffuse;
use crate::error::{Error, ErrorKind, Result};
use crate::physics::{Case, Setting, Transport};

/// What is not the sun's is the difference of two solves. Within so many times their target, it is nothing.
const ROUNDING: f64 = 30.0;

/// Those of the probes, if they have a series.
pub(in crate::physics) fn responses(
    (setting, case): (&Setting, &Case),
    transport: &mut Transport,
) -> Result<Vec<Response>> {
    if !case.has_series {
        return Ok(Vec::new());
    }
    let (cells, probes) = (setting.cells(case), case.points.probes);
    let Some(mixed) = &case.mixed else { return hrad_solver::responses(&cells, &case.problem, probes, transport) };
    let (mut all, operators) = (vec![Response::default(); probes], &mut transport.among(&mixed.operators));
    all.iter_mut().for_each(|response| response.converged = true);
    for band in super::bands::solar(mixed).into_iter().map(|band| &mixed.bands[band]) {
        operators.switch(band.operator);
        for (all, own) in all.iter_mut().zip(hrad_solver::responses(&cells, &band.problem, probes, operators)?) {
            all.bands.extend(own.bands);
            all.converged &= own.converged;
        }
    }
    Ok(all)
}

/// The series of a case that has been solved without them.
pub(crate) fn series(
    (setting, case): (&Setting, &Case),
    results: &Results,
    transport: &mut Transport,
) -> Result<Vec<Series>> {
    let (Some(sun), responses) = (&case.sun, responses((setting, case), transport)?) else { return Ok(Vec::new()) };
    with_series(sun, case, results, (&responses, &sun.shine((setting, case), &responses, transport)?))
}

/// The series from their parts; none if the solve did not converge.
pub(in crate::physics) fn with_series(
    sun: &Sun,
    case: &Case,
    results: &Results,
    (responses, diffuse): (&[Response], &Diffuse),
) -> Result<Vec<Series>> {
    let of_probe = |(probe, response): (usize, &Response)| {
        if !response.converged {
            let cause =
                format!("the series of probe {} did not converge; raise `max_iterations` under [solver]", probe + 1);
            return Err(Error::new(ErrorKind::NotConverged, cause).at(case.path.display()));
        }
        let (mut series, mut mean) = (Series::default(), 0.0);
        (series.total, series.direct) = (vec![0.0; sun.outline.course.len()], vec![0.0; sun.outline.course.len()]);
        for ((&(step, share), beam), diffuse) in sun.daylight.iter().zip(&sun.traced().series).zip(diffuse) {
            (series.total[step], series.direct[step]) = (beam[probe][0] + diffuse[probe], beam[probe][1]);
            mean += share * series.total[step];
        }
        let whole = results.probes[probe].irradiation.unwrap_or(results.probes[probe].intensity);
        let rest =
            Some(whole - mean).filter(|rest| *rest > ROUNDING * case.problem.settings.convergence.max(1e-6) * whole);
        series.total.iter_mut().for_each(|total| *total = (*total + rest.unwrap_or(0.0)).max(0.0));
        Ok(series)
    };
    responses.iter().enumerate().filter(|_| results.convergence.converged).map(of_probe).collect()
}
