//! Solves cases, and puts their solutions in the terms of the report.

use std::borrow::Cow;

use hrad_report::{Means, Results};
use hrad_solver::{Memory, Solution};

use super::mixed::Mixed;
use super::{Case, Setting, Transport, check, heat, means, opaque, results, sun};
use crate::error::{Error, Result};

/// A case's solution, in the solver's terms and in the report's.
pub(crate) struct Outcome {
    pub(super) solution: Solution,
    /// What the next solve, or a gradient, can start from.
    pub memory: Memory,
    pub results: Results,
    pub means: Means,
}

/// Solves cases that share their matrices.
pub(crate) fn solve(cases: &[(&Setting, &Case)], transport: &mut Transport) -> Result<Vec<Outcome>> {
    let mut series = Vec::new();
    for (index, &case) in cases.iter().enumerate() {
        let responses = sun::responses(case, &mut transport.of_case(index))?;
        let diffuse = case.1.sun.as_ref().map(|sun| sun.shine(case, &responses, transport)).transpose()?;
        series.push((responses, diffuse.unwrap_or_default()));
    }
    // Bands with optics of their own are solved a case at a time.
    let (problems, extras): (Vec<_>, Vec<_>) = cases.iter().map(|(_, case)| (&case.problem, case.extras())).unzip();
    let mut solutions = match cases[0].1.mixed {
        Some(_) => Vec::new(),
        None => hrad_solver::solve_lit(&cases[0].0.cells(cases[0].1), &problems, &extras, transport)?,
    }
    .into_iter();
    let outcomes = cases.iter().zip(series).enumerate().map(|(index, (&(setting, case), (responses, diffuse)))| {
        let mut outcome = match &case.mixed {
            Some(mixed) => in_bands((setting, case), mixed, &mut transport.of_case(index))?,
            None => outcome(setting, case, solutions.next().expect("each has a solution"), Memory::default())?,
        };
        if let Some((sun, sunlight)) = case.sun.as_ref().zip(outcome.means.sun.as_mut()) {
            sunlight.series = sun::with_series(sun, case, &outcome.results, (&responses, &diffuse))?;
        }
        Ok(outcome)
    });
    outcomes.collect()
}

/// Solves a case from the `memory` of an earlier one, without the spectrum and the series at its probes.
pub(crate) fn step(setting: &Setting, case: &Case, mut memory: Memory, transport: &mut Transport) -> Result<Outcome> {
    let mut problem = Cow::Borrowed(&case.problem);
    if case.has_spectrum() {
        problem.to_mut().settings.spectral_probes = 0;
    }
    case.sun.as_ref().map(|sun| sun.shine((setting, case), &[], transport)).transpose()?;
    if let Some(mixed) = &case.mixed {
        return in_bands((setting, case), mixed, transport);
    }
    let solution = hrad_solver::solve_from(&setting.cells(case), (&problem, case.extras()), &mut memory, transport)?;
    outcome(setting, case, solution, memory)
}

fn in_bands((setting, case): (&Setting, &Case), mixed: &Mixed, transport: &mut Transport) -> Result<Outcome> {
    let operators = &mut transport.among(&mixed.operators);
    let mut found = hrad_solver::solve_mixed(&setting.cells(case), (&case.problem, case.extras()), mixed, operators)?;
    found.whole.flows.take_if(|_| !case.has_heat);
    opaque::interpolate_in_bands(setting.mesh, (case, &mixed.bands), &mut found);
    let mut outcome = outcome(setting, case, found.whole, Memory::default())?;
    let solar = found
        .solar
        .zip(case.sun.as_ref())
        .map(|(mut solar, sun)| sun.settle((setting, case), &mut solar).map(|()| results::results(case, &mut solar)));
    outcome.means.parts = mixed.parts(setting, &outcome.results, solar.transpose()?);
    outcome.results.warnings.extend(mixed.palette.gas.as_ref().and_then(|gas| gas.doubt_of_results(&outcome.results)));
    Ok(outcome)
}

fn outcome(setting: &Setting, case: &Case, mut solution: Solution, memory: Memory) -> Result<Outcome> {
    // A solve that diverged says so itself.
    if solution.converged && !solution.vertices.iter().all(|point| (point.intensity + point.heating).is_finite()) {
        let cause = "the radiation overflows; check the temperatures, sources and intensities";
        return Err(Error::input(cause).at(case.path.display()));
    }
    case.sun.iter().try_for_each(|sun| sun.settle((setting, case), &mut solution))?;
    if case.mixed.is_none() {
        opaque::interpolate_heating(setting.mesh, case, &mut solution);
    }
    let impossible = check::impossible(setting.mesh, case, &solution);
    let mut means = means::means(setting.layout.nodes(), &solution);
    (means.sun, means.map) = (case.sun.as_ref().map(|sun| sun.sunlight()), setting.map.cloned());
    means.heat = solution.flows.as_ref().map(|flows| heat::powers(case, flows));
    let mut results = results::results(case, &mut solution);
    results.warnings.extend(impossible.into_iter().chain(case.sun.iter().flat_map(|sun| sun.doubts((setting, case)))));
    Ok(Outcome { solution, memory, results, means })
}
