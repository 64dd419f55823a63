//! The medium's fields, on the volume nodes and at points.

use hrad_mesh::{Location, Mesh};
use hrad_solver::{Gas, Temperature, VolumeNode};
use hrad_transport::{Medium, Nodes, Sample};
use rayon::prelude::*;

use super::Setting;
use super::checked::{Checked, Spot, homes, radiating};
use crate::error::Result;

struct Region<'a> {
    extinction: Checked<'a>,
    albedo: Checked<'a>,
    source: Checked<'a>,
    /// `None` in equilibrium.
    temperature: Option<Checked<'a>>,
}

impl Region<'_> {
    fn at(&self, spot: &Spot) -> Gas {
        Gas {
            extinction: self.extinction.at(spot),
            albedo: self.albedo.at(spot),
            source: self.source.at(spot),
            temperature: self
                .temperature
                .as_ref()
                .map_or(Temperature::Equilibrium, |given| Temperature::Given(given.at(spot))),
        }
    }

    fn absorption(&self, spot: &Spot) -> f64 {
        self.extinction.at(spot) * (1.0 - self.albedo.at(spot))
    }

    fn temperature_varies(&self) -> bool {
        self.temperature.as_ref().is_some_and(Checked::varies)
    }
}

/// The fields of every region. Values out of range are held back for [`Self::verdict`].
pub(super) struct Regions<'a> {
    mesh: &'a Mesh,
    nodes: &'a Nodes,
    regions: Vec<Region<'a>>,
}

impl<'a> Regions<'a> {
    pub fn new(setting: &Setting<'a>) -> Result<Self> {
        let mesh = setting.mesh;
        let region = |medium: &'a hrad_scenario::Medium| {
            Ok(Region {
                extinction: Checked::new(&medium.extinction, mesh)?,
                albedo: Checked::new(&medium.albedo, mesh)?,
                source: Checked::new(&medium.source, mesh)?,
                temperature: Checked::temperature(&medium.temperature, mesh)?,
            })
        };
        let regions = setting.media()?.into_iter().map(region).collect::<Result<_>>()?;
        Ok(Self { mesh, nodes: setting.layout.nodes(), regions })
    }

    pub fn verdict(&self) -> Result<()> {
        let fields = self.regions.iter().flat_map(|region| {
            [&region.extinction, &region.albedo, &region.source].into_iter().chain(&region.temperature)
        });
        fields.into_iter().try_for_each(Checked::verdict)
    }

    pub fn extinction(&self, sample: &Sample) -> f64 {
        self.region(sample.element).extinction.at(&self.spot(sample))
    }

    #[inline]
    pub fn at_spot(&self, spot: &Spot) -> Gas {
        self.region(spot.cell).at(spot)
    }

    #[inline]
    pub fn extinction_at(&self, spot: &Spot) -> f64 {
        self.region(spot.cell).extinction.at(spot)
    }

    pub fn at(&self, location: &Location) -> Gas {
        self.inside(location.tetrahedron, location.weights)
    }

    /// The volume nodes. Where a field varies, a node's albedo and temperature are those that keep the power that is
    /// scattered and emitted around it.
    pub fn nodes(&self, medium: &Medium) -> Vec<VolumeNode> {
        let albedo_varies = |region: &Region| region.albedo.varies();
        let extinction = self.project(albedo_varies, |region, spot| region.extinction.at(spot));
        let scattering =
            self.project(albedo_varies, |region, spot| region.extinction.at(spot) * region.albedo.at(spot));
        let absorption = self.project(Region::temperature_varies, Region::absorption);
        let emission = self.project(Region::temperature_varies, |region, spot| {
            region.absorption(spot) * region.temperature.as_ref().map_or(0.0, |given| given.at(spot).powi(4))
        });
        let source = self.project(|region| region.source.varies(), |region, spot| region.source.at(spot));

        let homes = homes(&self.nodes.corners, self.nodes.volume.len());
        let nodes = self.nodes.volume.par_iter().zip(homes).enumerate().map(|(index, (node, (cell, weights)))| {
            let (region, local) = (self.region(cell), self.inside(cell, weights));
            let mut mean = Gas { extinction: medium.at_nodes()[index], ..local };
            if region.albedo.varies() && extinction[index] > 0.0 {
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

    /// A field on the nodes of the regions that need it; empty if none does.
    fn project(
        &self,
        needed: impl Fn(&Region<'a>) -> bool + Sync,
        field: impl Fn(&Region<'a>, &Spot) -> f64 + Sync,
    ) -> Vec<f64> {
        if !self.regions.iter().any(&needed) {
            return Vec::new();
        }
        self.nodes.project_volume(self.mesh, &|sample| {
            let region = self.region(sample.element);
            if needed(region) { field(region, &self.spot(sample)) } else { 0.0 }
        })
    }

    fn region(&self, cell: usize) -> &Region<'a> {
        &self.regions[self.mesh.region_of[cell] as usize]
    }

    fn spot(&self, &Sample { element, weights, point, .. }: &Sample) -> Spot<'a> {
        Spot { point, normal: [0.0; 3], cell: element, corners: &self.mesh.tetrahedra[element], weights }
    }

    fn inside(&self, cell: usize, weights: [f64; 4]) -> Gas {
        self.region(cell).at(&Spot::inset(self.mesh, cell, &self.mesh.tetrahedra[cell], weights, [0.0; 3]))
    }
}
