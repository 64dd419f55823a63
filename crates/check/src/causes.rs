//! Whether an error is the mesh's or the matrices'.
//!
//! The same rays go through the scenario's fields and through their interpolants. At each point, as much of one step's
//! residual as those two differ by is the mesh's. The rest is the matrices', and so is what comes back of it. Any other
//! error is the mesh's too, since it arises between the vertices.

use rayon::prelude::*;

use crate::Causes;
use crate::estimate::{Estimate, GAIN};
use crate::gather::{Gathered, difference};
use crate::images::Family;
use crate::points::Point;
use crate::scene::Scene;

pub(crate) fn causes(
    scene: &Scene,
    families: &[Family],
    points: &[Point],
    gathered: &[Gathered],
    estimate: &Estimate,
    rays: usize,
) -> Causes {
    let interpolated = scene.interpolated();
    let interpolation = |point| difference([scene, &interpolated], families, point, rays).abs();
    let interpolation: Vec<f64> = points.par_iter().map(interpolation).collect();
    let misses = &estimate.misses;
    let mean = |value: &dyn Fn(usize) -> f64| {
        misses.iter().enumerate().map(|(at, miss)| miss.weight * value(at) / miss.scale).sum::<f64>()
    };
    // The effect of interpolation passes through 0 here and there, where the solver's own need not.
    let typical = mean(&|at| interpolation[at] * (interpolation[at] / misses[at].scale)).sqrt();
    let unexplained = |at: usize| {
        let residual = points[at].value - gathered[at].intensity;
        (residual.abs() - interpolation[at].max(typical * misses[at].scale)).max(0.0).copysign(residual)
    };
    let residuals: Vec<f64> = (0..points.len()).map(unexplained).collect();
    // The mean residual comes back again and again, as a geometric series.
    let (all, returned) = (mean(&|at| gathered[at].intensity), mean(&|at| gathered[at].returned.sum()));
    let echo = if all > 0.0 { mean(&|at| residuals[at]) / (all - returned).max(all / GAIN) } else { 0.0 };
    // The part of the misses that lies along that error. Both have the noise of the point's own rays.
    let along = mean(&|at| {
        let noise = if residuals[at] == 0.0 { 0.0 } else { misses[at].own * misses[at].scale };
        misses[at].miss * (residuals[at] + gathered[at].returned.sum() * echo) - noise
    });
    let share = (along / estimate.rms.powi(2)).clamp(0.0, 1.0);
    Causes { mesh: (1.0 - share) * estimate.rms, matrices: share * estimate.rms }
}
