//! A solution, in the terms of the report.

use std::mem::take;

use hrad_report::{Balance, Convergence, Line, Results, Sample, Spectrum, Surface, Volume, WallPower};
use hrad_solver::{Exchange, Method, Point, Solution};

use super::Case;

/// A share of the emitted power that is out of balance by more than this earns a warning.
const IMBALANCE: f64 = 0.02;

/// Leaves in `solution` what a gradient needs.
pub(super) fn results(case: &Case, solution: &mut Solution) -> Results {
    let (settings, points) = (&case.problem.settings, &case.points);
    let field = |value: fn(&Point) -> f64| solution.vertices.iter().map(value).collect();
    let on_walls =
        |value: fn(&Exchange) -> f64| solution.wall_points.as_ref().map(|walls| walls.iter().map(value).collect());
    let mut samples = points.given.iter().zip(&solution.probes).map(|(&point, (state, exchange))| Sample {
        point,
        intensity: state.intensity,
        temperature: state.temperature,
        heating: state.heating,
        flux: exchange.map(|exchange| exchange.flux()),
        irradiation: exchange.map(|exchange| exchange.irradiation),
    });
    let balance = solution.balance.map(|balance| Balance {
        emitted_by_walls: balance.emitted_by_walls,
        emitted_by_medium: balance.emitted_by_medium,
        emitted_by_sources: balance.emitted_by_sources,
        absorbed_by_walls: balance.absorbed_by_walls,
        absorbed_by_medium: balance.absorbed_by_medium,
        escaped: balance.escaped,
    });
    let imbalance = balance.filter(|_| solution.converged).map(|balance| balance.relative_imbalance().abs());
    let warning = imbalance.filter(|&share| share > IMBALANCE).map(|share| {
        format!(
            "{}: energy is out of balance by {:.1}% of what is emitted; refine the mesh where J is steep",
            case.path.display(),
            100.0 * share
        )
    });

    Results {
        volume: Volume {
            intensity: field(|point| point.intensity),
            temperature: field(|point| point.temperature),
            heating: field(|point| point.heating),
        },
        surface: Surface {
            vertex: case.problem.walls.iter().map(|node| node.vertex).collect(),
            corners: case.face_corners.clone(),
            flux: on_walls(Exchange::flux),
            irradiation: on_walls(|exchange| exchange.irradiation),
            temperature: take(&mut solution.wall_temperatures),
        },
        probes: samples.by_ref().take(points.probes).collect(),
        lines: (points.lines.iter())
            .map(|line| Line {
                name: line.name.clone(),
                from: line.from,
                samples: samples.by_ref().take(line.points).collect(),
            })
            .collect(),
        spectrum: solution.spectrum.take().map(|spectrum| Spectrum {
            wavelengths: spectrum.wavelengths,
            kappa: spectrum.kappa,
            intensity: spectrum.intensity,
        }),
        walls: solution.walls.as_ref().map_or_else(Vec::new, |exchanges| wall_powers(case, exchanges)),
        balance,
        convergence: Convergence {
            method: if settings.method == Method::Monotone { "monotone" } else { "accelerated" }.into(),
            converged: solution.converged,
            target: settings.convergence,
            residuals: take(&mut solution.errors),
        },
        warnings: warning.into_iter().collect(),
    }
}

fn wall_powers(case: &Case, exchanges: &[Exchange]) -> Vec<WallPower> {
    let mut powers = vec![WallPower::default(); case.wall_of.iter().max().map_or(0, |&last| last as usize + 1)];
    for ((node, exchange), &wall) in case.problem.walls.iter().zip(exchanges).zip(&case.wall_of) {
        let power = &mut powers[wall as usize];
        power.incident += node.area * exchange.irradiation;
        power.absorbed += node.area * exchange.absorbed;
        power.emitted += node.area * exchange.emitted;
    }
    powers
}
