//! The medium's fields, on the volume nodes and at points.

use std::sync::Arc;

use hrad_mesh::{Location, Mesh};
use hrad_solver::{Gas, Temperature, VolumeNode};
use hrad_transport::{Nodes, Sample};
use rayon::prelude::*;

use super::checked::{Checked, Spot, homes, radiating};
use super::spread::{Spread, by_power};
use super::{Memo, Setting};
use crate::error::Result;

struct Region<'a> {
    extinction: Checked<'a>,
    albedo: Checked<'a>,
    asymmetry: Checked<'a>,
    source: Checked<'a>,
    /// `None` in equilibrium.
    temperature: Option<Checked<'a>>,
}

impl Region<'_> {
    fn at(&self, spot: &Spot) -> Gas {
        let [extinction, albedo] = self.scaled(spot);
        Gas {
            extinction,
            albedo,
            source: self.source.at(spot),
            temperature: self
                .temperature
                .as_ref()
                .map_or(Temperature::Equilibrium, |given| Temperature::Given(given.at(spot))),
        }
    }

    fn is_isotropic(&self) -> bool {
        self.asymmetry.constant() == Some(0.0)
    }

    /// The extinction and the albedo that are left if the share `asymmetry` of the scattering is taken as going straight
    /// on. The rest is then isotropic, and the absorption is the same.
    #[inline(always)]
    fn scaled(&self, spot: &Spot) -> [f64; 2] {
        let (extinction, albedo) = (self.extinction.at(spot), self.albedo.at(spot));
        let onward = albedo * self.asymmetry.at(spot);
        [extinction * (1.0 - onward), if onward < 1.0 { (albedo - onward) / (1.0 - onward) } else { 1.0 }]
    }

    /// The first of those.
    #[inline(always)]
    fn extinction(&self, spot: &Spot) -> f64 {
        if self.is_isotropic() { self.extinction.at(spot) } else { self.scaled(spot)[0] }
    }

    fn albedo_varies(&self) -> bool {
        self.albedo.varies() || self.asymmetry.varies()
    }

    #[inline(always)]
    fn absorption(&self, spot: &Spot) -> f64 {
        self.extinction.at(spot) * (1.0 - self.albedo.at(spot))
    }

    /// The absorption times T⁴.
    #[inline(always)]
    fn emission(&self, spot: &Spot) -> f64 {
        let Some(given) = &self.temperature else { return 0.0 };
        self.absorption(spot) * given.at(spot).powi(4)
    }

    /// The identity of its extinction, its asymmetry and its albedo. Only the last can be given anew on one mesh.
    fn optics(&self) -> Option<String> {
        Some(format!("{:?} {:?} {:?} ", self.extinction.identity(), self.asymmetry.identity(), self.albedo.identity()?))
    }

    fn temperature_varies(&self) -> bool {
        self.temperature.as_ref().is_some_and(Checked::varies)
    }
}

/// The fields from which the matrices' extinction follows.
pub(super) fn optical_fields(medium: &hrad_scenario::Medium) -> impl Iterator<Item = &hrad_scenario::Field> {
    let is_isotropic = medium.asymmetry.constant() == Some(0.0);
    [&medium.extinction, &medium.albedo, &medium.asymmetry].into_iter().take(if is_isotropic { 1 } else { 3 })
}

/// The fields of every region. Values out of range are held back for [`Self::verdict`].
pub(super) struct Regions<'a> {
    mesh: &'a Mesh,
    nodes: &'a Nodes,
    memo: &'a Memo,
    regions: Vec<Region<'a>>,
}

impl<'a> Regions<'a> {
    pub fn new(setting: &Setting<'a>) -> Result<Self> {
        let mesh = setting.mesh;
        let region = |medium: &'a hrad_scenario::Medium| {
            Ok(Region {
                extinction: Checked::new(&medium.extinction, mesh)?,
                albedo: Checked::new(&medium.albedo, mesh)?,
                asymmetry: Checked::new(&medium.asymmetry, mesh)?,
                source: Checked::new(&medium.source, mesh)?,
                temperature: Checked::temperature(&medium.temperature, mesh)?,
            })
        };
        let regions = setting.media()?.into_iter().map(region).collect::<Result<_>>()?;
        Ok(Self { mesh, nodes: setting.layout.nodes(), memo: setting.memo, regions })
    }

    pub fn verdict(&self) -> Result<()> {
        let fields = self.regions.iter().flat_map(|region| {
            [&region.extinction, &region.albedo, &region.asymmetry, &region.source]
                .into_iter()
                .chain(&region.temperature)
        });
        fields.into_iter().try_for_each(Checked::verdict)
    }

    pub fn extinction(&self, sample: &Sample) -> f64 {
        self.region(sample.element).extinction(&self.spot(sample))
    }

    pub fn has_asymmetry(&self) -> bool {
        !self.regions.iter().all(Region::is_isotropic)
    }

    /// The extinction that the matrices hold, and that with the scattering which goes straight on.
    #[inline]
    pub fn extinctions(&self, spot: &Spot) -> [f64; 2] {
        let region = self.region(spot.cell);
        let whole = region.extinction.at(spot);
        [if region.is_isotropic() { whole } else { region.extinction(spot) }, whole]
    }

    /// The first of those on the nodes.
    pub fn extinctions_at_nodes(&self) -> Vec<f64> {
        let varies = |region: &Region| region.extinction.varies() || region.albedo_varies();
        let projected = self.project("particles", varies, Region::optics, Region::extinction);
        let at_node = |(index, (cell, weights)): (usize, (usize, [f64; 4]))| match varies(self.region(cell)) {
            true => projected[index],
            false => self.inside(cell, weights).extinction,
        };
        homes(&self.nodes.corners, self.nodes.volume.len()).into_iter().enumerate().map(at_node).collect()
    }

    /// Gives the `nodes` the temperatures that keep the integral of T⁴, for a gas that emits where these fields do not.
    pub fn unweight(&self, nodes: &mut [VolumeNode]) {
        let power =
            |region: &Region, spot: &Spot| region.temperature.as_ref().map_or(0.0, |given| given.at(spot).powi(4));
        let identity = |region: &Region| region.temperature.as_ref()?.identity();
        let powers = self.project("black body", Region::temperature_varies, identity, power);
        for ((node, place), &power) in nodes.iter_mut().zip(&self.nodes.volume).zip(&*powers) {
            if self.regions[place.region as usize].temperature_varies() {
                node.mean.temperature = Temperature::Given(power.sqrt().sqrt());
            }
        }
    }

    #[inline]
    pub fn at_spot(&self, spot: &Spot) -> Gas {
        self.region(spot.cell).at(spot)
    }

    #[inline]
    pub fn extinction_at(&self, spot: &Spot) -> f64 {
        self.region(spot.cell).extinction(spot)
    }

    pub fn at(&self, location: &Location) -> Gas {
        self.inside(location.tetrahedron, location.weights)
    }

    /// The volume nodes. Where a field varies, a node's albedo and temperature are those that keep the power that is
    /// scattered and emitted around it.
    pub fn nodes(&self, extinctions: &[f64]) -> Vec<VolumeNode> {
        let extinction = self.project("extinction", Region::albedo_varies, Region::optics, Region::extinction);
        let scattering = self.project("scattering", Region::albedo_varies, Region::optics, |region, spot| {
            region.scaled(spot).iter().product()
        });
        let absorption = self.absorption(Region::temperature_varies);
        let thermal = |region: &Region| Some(region.optics()? + &region.temperature.as_ref()?.identity()?);
        let emission = self.project("emission", Region::temperature_varies, thermal, Region::emission);
        let varies = |region: &Region| region.source.varies();
        let source =
            self.project("source", varies, |region| region.source.identity(), |region, spot| region.source.at(spot));

        let homes = homes(&self.nodes.corners, self.nodes.volume.len());
        let nodes = self.nodes.volume.par_iter().zip(homes).enumerate().map(|(index, (node, (cell, weights)))| {
            let (region, local) = (self.region(cell), self.inside(cell, weights));
            let mut mean = Gas { extinction: extinctions[index], ..local };
            if region.albedo_varies() && extinction[index] > 0.0 {
                mean.albedo = (scattering[index] / extinction[index]).min(1.0);
            }
            if region.temperature_varies() {
                let given = radiating(emission[index], absorption[index]);
                mean.temperature = given.map_or(local.temperature, Temperature::Given);
            }
            if region.source.varies() {
                mean.source = source[index];
            }
            VolumeNode { vertex: node.vertex, row: node.row, volume: node.volume, mean, local }
        });
        nodes.collect()
    }

    /// One field of each region, on the nodes: the value that keeps integrals, and that at the vertex.
    pub fn on_nodes(&self, fields: &[Checked]) -> Vec<[f64; 2]> {
        let field = |cell: usize| &fields[self.mesh.region_of[cell] as usize];
        let at = |sample: &Sample| field(sample.element).at(&self.spot(sample));
        let projected = fields.iter().any(Checked::varies).then(|| self.memo.volume(self.mesh, self.nodes).project(at));
        let at_node = |(index, (cell, weights)): (usize, (usize, [f64; 4]))| {
            let local = field(cell).at(&Spot::inside(self.mesh, cell, weights));
            [projected.as_ref().filter(|_| field(cell).varies()).map_or(local, |projected| projected[index]), local]
        };
        homes(&self.nodes.corners, self.nodes.volume.len()).into_iter().enumerate().map(at_node).collect()
    }

    /// The derivatives with respect to the temperature, from those with respect to the `nodes`' means.
    pub fn spread_temperature(&self, nodes: &[VolumeNode], by_nodes: &[f64]) -> Spread {
        let absorption = self.absorption(|region| region.temperature.is_some());
        let weights = by_power(by_nodes, nodes.iter().map(|node| node.mean.temperature), &absorption);
        self.spread(&weights, Region::emission, |region, spot| {
            4.0 * region.absorption(spot) * region.temperature.as_ref().map_or(0.0, |given| given.at(spot).powi(3))
        })
    }

    /// The same for the source.
    pub fn spread_source(&self, by_nodes: &[f64]) -> Spread {
        self.spread(by_nodes, |region, spot| region.source.at(spot), |_, _| 1.0)
    }

    /// `weights` are on the projection of `field`, whose `slope` is with respect to what is varied.
    fn spread(
        &self,
        weights: &[f64],
        field: impl Fn(&Region<'a>, &Spot) -> f64 + Sync,
        slope: impl Fn(&Region<'a>, &Spot) -> f64,
    ) -> Spread {
        Spread::new(
            (self.memo.volume(self.mesh, self.nodes), &self.nodes.corners),
            weights,
            |sample| field(self.region(sample.element), &self.spot(sample)),
            |sample| slope(self.region(sample.element), &self.spot(sample)),
        )
    }

    /// The absorption, on the nodes of at least those regions that need it.
    fn absorption(&self, needed: impl Fn(&Region<'a>) -> bool) -> Arc<[f64]> {
        let any = self.regions.iter().any(needed);
        let constant = |region: &Region| Some(region.extinction.constant()? * (1.0 - region.albedo.constant()?));
        match self.regions.iter().map(constant).collect::<Option<Vec<f64>>>().filter(|_| any) {
            Some(values) => self.nodes.volume.iter().map(|node| values[node.region as usize]).collect(),
            None => self.project("absorption", |_| any, Region::optics, Region::absorption),
        }
    }

    /// A `quantity` on the nodes of the regions that need it; empty if none does. `identity` is that of the fields
    /// which `field` reads.
    fn project(
        &self,
        quantity: &'static str,
        needed: impl Fn(&Region<'a>) -> bool,
        identity: impl Fn(&Region<'a>) -> Option<String>,
        field: impl Fn(&Region<'a>, &Spot) -> f64 + Sync,
    ) -> Arc<[f64]> {
        self.memo.projection((quantity, &self.regions), needed, identity, |needed| {
            let values = self.memo.volume(self.mesh, self.nodes).project(|sample| {
                let region = self.mesh.region_of[sample.element] as usize;
                if needed[region] { field(&self.regions[region], &self.spot(sample)) } else { 0.0 }
            });
            (values, self.verdict().is_ok())
        })
    }

    #[inline]
    fn region(&self, cell: usize) -> &Region<'a> {
        &self.regions[self.mesh.region_of[cell] as usize]
    }

    #[inline]
    fn spot(&self, sample: &Sample) -> Spot<'a> {
        Spot::of_sample(self.mesh, sample)
    }

    fn inside(&self, cell: usize, weights: [f64; 4]) -> Gas {
        self.region(cell).at(&Spot::inside(self.mesh, cell, weights))
    }
}
