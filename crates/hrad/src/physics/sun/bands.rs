//! The bands that the beam is traced in.

use hrad_solver::{Beam, Problem};
use hrad_sun::Air;

use super::Sun;
use crate::error::Result;
use crate::physics::checked::Spot;
use crate::physics::mixed::{Mixed, Optics};
use crate::physics::regions::Regions;
use crate::physics::{Case, Setting, has_asymmetry};

/// One band of sunlight.
pub(in crate::physics) struct Band<'a> {
    /// Its share of the beam.
    pub share: f64,
    /// The nodes that it meets, and the factor on their extinction.
    pub problem: &'a Problem,
    pub level: f64,
    /// The factor that those nodes have on the field through which it is traced.
    pub(super) scale: f64,
}

/// The places of the bands of sunlight among all.
pub(super) fn solar(mixed: &Mixed) -> Vec<usize> {
    (0..mixed.bands.len()).filter(|&band| mixed.bands[band].sunlight.is_some()).collect()
}

impl Sun {
    pub(in crate::physics) fn bands<'a>(&self, case: &'a Case) -> Vec<Band<'a>> {
        let Some(mixed) = &case.mixed else {
            let (problem, shares) = (&case.problem, Beam::shares(&case.problem, self.temperature));
            return shares
                .into_iter()
                .zip(problem.levels())
                .map(|(share, &level)| Band { share, problem, level, scale: 1.0 })
                .collect();
        };
        let band = |band: &'a hrad_solver::GreyBand| {
            Some(Band {
                share: band.sunlight?,
                problem: &band.problem,
                level: 1.0,
                scale: mixed.operators[band.operator].level,
            })
        };
        mixed.bands.iter().filter_map(band).collect()
    }
}

/// The air in those bands. With asymmetry they come again, with the scattering that goes straight on.
pub(super) fn air(setting: &Setting, case: &Case) -> Result<Air> {
    let (mesh, kinds, mut air) = (setting.mesh, 1 + usize::from(has_asymmetry(setting)?), Air::default());
    let Some(mixed) = &case.mixed else {
        let regions = Regions::new(setting)?;
        for kind in 0..kinds {
            let extinction = |cell, weights| regions.extinctions(&Spot::inside(mesh, cell, weights))[kind];
            air = air.with(mesh, extinction, case.problem.levels());
        }
        return Ok(air);
    };
    let (views, bands) = (mixed.palette.views(setting.scenario), solar(mixed));
    let (optics, shade) = (Optics::new(setting, &mixed.palette, &views)?, |band: usize| mixed.origins[band].shade);
    for kind in 0..kinds {
        for alike in bands.chunk_by(|&a, &b| shade(a) == shade(b)) {
            let levels: Vec<f64> =
                alike.iter().map(|&band| mixed.operators[mixed.bands[band].operator].level).collect();
            let extinction =
                |cell, weights| optics.extinctions(shade(alike[0]), &Spot::inside(mesh, cell, weights))[kind];
            air = air.with(mesh, extinction, &levels);
        }
    }
    Ok(air.beneath(bands.iter().map(|&band| mixed.above(band)).collect::<Vec<_>>().repeat(kinds)))
}
