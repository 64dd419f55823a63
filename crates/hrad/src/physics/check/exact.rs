//! The scenario's own fields, as the check's rays ask for them.

use hrad_check::{BandFields, Fields, Uniformity};
use hrad_mesh::{Mesh, Period};
use hrad_scenario::{Field, Medium, Scenario, Temperature, Wall};
use hrad_solver::{Gas, Mixture, Surface};

use crate::error::Result;
use crate::physics::checked::{Checked, Spot};
use crate::physics::mixed::{Mixed, Optics};
use crate::physics::regions::{Regions, optical_fields};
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
    bands: Option<InBands<'a>>,
}

/// Bands with optics of their own.
struct InBands<'a> {
    mixed: &'a Mixed,
    optics: Optics<'a>,
    /// In each colour.
    walls: Vec<Walls<'a>>,
    face_corners: &'a [[u32; 3]],
    mesh: &'a Mesh,
}

impl<'a> Exact<'a> {
    /// `views` are those of its palette.
    pub fn new(setting: &Setting<'a>, case: &'a Case, views: &'a [Scenario]) -> Result<Self> {
        let (media, entries) = (setting.media()?, setting.walls()?);
        let (regions, walls) = (Regions::new(setting)?, Walls::new(setting)?);
        let in_bands = |mixed: &'a Mixed| -> Result<_> {
            let walls =
                views.iter().map(|scenario| Walls::new(&Setting { scenario, ..*setting })).collect::<Result<_>>()?;
            let (optics, face_corners) =
                (Optics::new(setting, &mixed.palette, views)?, &setting.layout.nodes().face_corners);
            Ok(InBands { mixed, optics, walls, face_corners, mesh: setting.mesh })
        };
        let bands = case.mixed.as_ref().map(in_bands).transpose()?;
        Ok(Self { mesh: setting.mesh, media, entries, regions, walls, periods: &case.periods, unscaled: None, bands })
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
        self.bands.iter().try_for_each(|bands| bands.optics.verdict())?;
        self.regions.verdict().and_then(|()| self.walls.verdict())
    }
}

#[inline]
fn spot<'a>(mesh: &'a Mesh, &hrad_check::Spot { point, cell, weights, .. }: &hrad_check::Spot) -> Spot<'a> {
    Spot { point, normal: [0.0; 3], cell, face: 0, corners: &mesh.tetrahedra[cell], weights }
}

fn given(temperature: &Temperature) -> Option<&Field> {
    if let Temperature::Given(field) = temperature { Some(field) } else { None }
}

fn are_constant<'a>(fields: impl IntoIterator<Item = &'a Field>) -> bool {
    fields.into_iter().all(|field| field.constant().is_some())
}

impl InBands<'_> {
    fn level(&self, band: usize) -> f64 {
        self.mixed.operators[self.mixed.bands[band].operator].level
    }
}

impl BandFields for InBands<'_> {
    fn mixture(&self) -> &dyn Mixture {
        self.mixed
    }

    fn gas(&self, band: usize, at: &hrad_check::Spot) -> Gas {
        let gas = self.optics.at(self.mixed.origins[band].shade, &spot(self.mesh, at));
        Gas { extinction: self.level(band) * gas.extinction, ..gas }
    }

    fn extinction(&self, band: usize, at: &hrad_check::Spot) -> f64 {
        self.level(band) * self.optics.extinctions(self.mixed.origins[band].shade, &spot(self.mesh, at))[0]
    }

    fn surface(&self, band: usize, face: usize, weights: [f64; 4]) -> Surface {
        let (nodes, colour) =
            (&self.mixed.bands[band].problem.walls, self.optics.colour(self.mixed.origins[band].shade));
        // Only the sky has one.
        let part = |(&node, weight): (&u32, f64)| weight * nodes[node as usize].surface.intensity;
        let intensity = self.face_corners[face].iter().zip(weights).map(part).sum();
        Surface { intensity, ..self.walls[colour].inside(face, weights) }
    }

    fn above(&self, band: usize) -> f64 {
        self.mixed.above(band)
    }
}

impl Fields for Exact<'_> {
    fn bands(&self) -> Option<&dyn BandFields> {
        self.bands.as_ref().map(|bands| bands as _)
    }

    fn gas(&self, spot: &hrad_check::Spot) -> Gas {
        let spot = self::spot(self.mesh, spot);
        let gas = self.regions.at_spot(&spot);
        self.optics(spot.cell).map_or(gas, |[extinction, albedo, _]| Gas {
            extinction: extinction.at(&spot),
            albedo: albedo.at(&spot),
            ..gas
        })
    }

    fn extinction(&self, spot: &hrad_check::Spot) -> f64 {
        let spot = self::spot(self.mesh, spot);
        self.optics(spot.cell)
            .map_or_else(|| self.regions.extinction_at(&spot), |[extinction, ..]| extinction.at(&spot))
    }

    fn is_isotropic(&self) -> bool {
        self.unscaled.is_none()
    }

    fn asymmetry(&self, spot: &hrad_check::Spot) -> f64 {
        self.optics(spot.cell).map_or(0.0, |[.., asymmetry]| asymmetry.at(&self::spot(self.mesh, spot)))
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

    fn is_smooth(&self, wall: usize) -> bool {
        self.entries[wall].is_smooth
    }

    fn shift(&self, wall: usize) -> Option<[f64; 3]> {
        let period = self.periods.iter().find(|period| period.walls.contains(&wall))?;
        Some(period.shift.map(|part| if period.walls[0] == wall { part } else { -part }))
    }

    fn surface(&self, face: usize, weights: [f64; 4]) -> Surface {
        self.walls.inside(face, weights)
    }
}
