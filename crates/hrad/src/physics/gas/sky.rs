//! The gas above the walls that are `sky`.

use std::collections::BTreeMap;
use std::sync::Arc;

use hrad_gas::Column;
use hrad_transport::Probe;
use rayon::prelude::*;

use super::{Gas, States};
use crate::error::Result;
use crate::physics::Setting;
use crate::physics::checked::{Spot, homes};
use crate::physics::surfaces::Walls;

/// A wall is level if its normal is within about 25° of straight down.
const DOWNWARD: f64 = -0.9;

/// For thermal radiation and for sunlight, the column above each wall node and then each probe that is on the sky.
#[derive(Default)]
pub(in crate::physics) struct Sky {
    columns: [Vec<Option<Arc<Column>>>; 2],
    /// The temperature at the foot of each.
    pub temperatures: Vec<f64>,
    areas: Vec<f64>,
}

impl Sky {
    pub fn new(gas: &Gas, setting: &Setting, probes: &[Probe], warnings: &mut Vec<String>) -> Result<Self> {
        let (mesh, nodes, entries) = (setting.mesh, setting.layout.nodes(), setting.walls()?);
        let sky = entries.iter().find(|wall| wall.is_sky);
        let (Some(sky), Some([_, top])) = (sky, gas.given.pressure.heights()) else { return Ok(Self::default()) };
        let (states, walls, owners) = (States::new(gas, mesh)?, Walls::new(setting)?, mesh.face_owners());
        let on_probes =
            probes.iter().map(|probe| walls.on_face(&probe.location).map(|(face, weights, _)| (face, weights)));
        let places = homes(&nodes.face_corners, nodes.wall.len()).into_iter().map(Some).chain(on_probes);
        let spot = |(face, weights): (usize, [f64; 4])| {
            let is_sky = entries[mesh.wall_of[face] as usize].is_sky;
            is_sky.then(|| Spot::inset(mesh, owners[face] as usize, &mesh.faces[face], weights, [0.0; 3]))
        };
        let spots: Vec<Option<Spot>> = places.map(|place| place.and_then(spot)).collect();
        if nodes.wall.iter().any(|node| entries[node.wall as usize].is_sky && node.normal[2] > DOWNWARD) {
            let doubt = "a `sky` wall sends what comes down from above it, so it should be level and on top; \
                         make the sides mirrors, or periodic";
            warnings.push(sky.place.error(doubt).to_string());
        }
        if spots.iter().flatten().any(|spot| spot.point[2] > top + 1e-6 * top.abs()) {
            warnings
                .push(sky.place.error(format!("the pressure's table ends at z = {top}, below this wall")).to_string());
        }

        // Layers need only one column for each height.
        let is_layered = gas.is_layered() && gas.temperatures.iter().flatten().all(hrad_scenario::Field::is_layered);
        let key = |spot: &Spot| {
            let height = [0, 0, (spot.point[2] as f32).to_bits().into()];
            (if is_layered { height } else { spot.point.map(f64::to_bits) }, mesh.region_of[spot.cell])
        };
        let feet: BTreeMap<_, &Spot> = spots.iter().flatten().map(|spot| (key(spot), spot)).collect();
        let columns = [false, true].map(|is_solar| {
            let Some(model) = gas.model(is_solar) else { return Vec::new() };
            let column = |(key, foot): (_, &&Spot)| {
                let state = |above: f64| states.at_height(foot, foot.point[2] + above / gas.metres);
                (key, Arc::new(Column::new(model, (top - foot.point[2]) * gas.metres, state)))
            };
            let columns: BTreeMap<_, _> = feet.par_iter().map(column).collect();
            spots.iter().map(|spot| spot.as_ref().map(|spot| Arc::clone(&columns[&key(spot)]))).collect()
        });
        let temperatures = spots.iter().map(|spot| spot.map_or(0.0, |spot| states.at_height(&spot, spot.point[2]).1));
        let sky = Self {
            columns,
            temperatures: temperatures.collect(),
            areas: nodes.wall.iter().map(|node| node.area).collect(),
        };
        states.verdict().map(|()| sky)
    }

    /// What a thermal grey gas sends down to a wall node, or to a probe numbered on from those; `None` off the sky.
    pub fn intensity(&self, gas: usize, place: usize) -> Option<f64> {
        Some(self.columns[0].get(place)?.as_ref()?.intensities[gas])
    }

    /// The mean optical depth above the sky in a solar grey gas.
    pub fn depth(&self, gas: usize) -> f64 {
        let columns =
            self.columns[1].iter().zip(&self.areas).filter_map(|(column, area)| Some((column.as_ref()?, area)));
        let [sum, area] =
            columns.fold([0.0; 2], |[sum, all], (column, area)| [sum + area * column.depths[gas], all + area]);
        if area > 0.0 { sum / area } else { 0.0 }
    }
}
