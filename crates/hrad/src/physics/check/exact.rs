//! The scenario's own fields, as the check's rays ask for them.

use hrad_check::{Fields, Uniformity};
use hrad_mesh::{Mesh, Period};
use hrad_scenario::{Field, Medium, Temperature, Wall};
use hrad_solver::{Gas, Surface};

use crate::error::Result;
use crate::physics::checked::{Checked, Spot};
use crate::physics::gas::{Regions, optical_fields};
use crate::physics::surfaces::Walls;
use crate::physics::{Case, Setting};

pub(super) struct Exact<'a> {
    mesh: &'a Mesh,
    media: Vec<&'a Medium>,
    entries: Vec<&'a Wall>,
    regions: Regions<'a>,
    walls: Walls<'a>,
    periods: &'a [Period],
    /// Each region's extinction, albedo and asymmetry, if rays take them as given and not as the solver scales them.
    unscaled: Option<Vec<[Checked<'a>; 3]>>,
}

impl<'a> Exact<'a> {
    pub fn new(setting: &Setting<'a>, case: &'a Case) -> Result<Self> {
        let (media, entries) = (setting.media()?, setting.walls()?);
        let (regions, walls) = (Regions::new(setting)?, Walls::new(setting)?);
        Ok(Self { mesh: setting.mesh, media, entries, regions, walls, periods: &case.periods, unscaled: None })
    }

    /// The same, with scattering that is as uneven as the scenario says.
    pub fn unscaled(self) -> Result<Self> {
        let optics = |medium: &&'a Medium| {
            let checked = |field| Checked::new(field, self.mesh);
            Ok([checked(&medium.extinction)?, checked(&medium.albedo)?, checked(&medium.asymmetry)?])
        };
        Ok(Self { unscaled: Some(self.media.iter().map(optics).collect::<Result<_>>()?), ..self })
    }

    #[inline]
    fn optics(&self, cell: usize) -> Option<&[Checked<'a>; 3]> {
        Some(&self.unscaled.as_ref()?[self.mesh.region_of[cell] as usize])
    }

    /// Fails if any value so far was out of range.
    pub fn verdict(&self) -> Result<()> {
        self.regions.verdict().and_then(|()| self.walls.verdict())
    }

    #[inline]
    fn spot(&self, &hrad_check::Spot { point, cell, weights, .. }: &hrad_check::Spot) -> Spot<'_> {
        Spot { point, normal: [0.0; 3], cell, face: 0, corners: &self.mesh.tetrahedra[cell], weights }
    }
}

fn given(temperature: &Temperature) -> Option<&Field> {
    if let Temperature::Given(field) = temperature { Some(field) } else { None }
}

fn are_constant<'a>(fields: impl IntoIterator<Item = &'a Field>) -> bool {
    fields.into_iter().all(|field| field.constant().is_some())
}

impl Fields for Exact<'_> {
    fn gas(&self, spot: &hrad_check::Spot) -> Gas {
        let spot = self.spot(spot);
        let gas = self.regions.at_spot(&spot);
        self.optics(spot.cell).map_or(gas, |[extinction, albedo, _]| Gas {
            extinction: extinction.at(&spot),
            albedo: albedo.at(&spot),
            ..gas
        })
    }

    fn extinction(&self, spot: &hrad_check::Spot) -> f64 {
        let spot = self.spot(spot);
        self.optics(spot.cell)
            .map_or_else(|| self.regions.extinction_at(&spot), |[extinction, ..]| extinction.at(&spot))
    }

    fn is_isotropic(&self) -> bool {
        self.unscaled.is_none()
    }

    fn asymmetry(&self, spot: &hrad_check::Spot) -> f64 {
        self.optics(spot.cell).map_or(0.0, |[.., asymmetry]| asymmetry.at(&self.spot(spot)))
    }

    fn uniformity(&self, region: usize) -> Uniformity {
        let medium @ Medium { albedo, source, temperature, .. } = self.media[region];
        match (
            are_constant(optical_fields(medium)),
            are_constant([albedo, source].into_iter().chain(given(temperature))),
        ) {
            (false, _) => Uniformity::Nothing,
            (true, false) => Uniformity::Extinction,
            (true, true) => Uniformity::Everything,
        }
    }

    fn is_uniform(&self, wall: usize) -> bool {
        let Wall { diffuse, intensity, emission, temperature, varying_mirror, .. } = self.entries[wall];
        let fields = intensity.iter().chain(emission).chain(varying_mirror).chain([diffuse]);
        are_constant(fields.chain(temperature.iter().filter_map(given)))
    }

    fn shift(&self, wall: usize) -> Option<[f64; 3]> {
        let period = self.periods.iter().find(|period| period.walls.contains(&wall))?;
        Some(period.shift.map(|part| if period.walls[0] == wall { part } else { -part }))
    }

    fn surface(&self, face: usize, weights: [f64; 4]) -> Surface {
        self.walls.inside(face, weights)
    }
}
