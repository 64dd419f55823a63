//! The powers that are not radiation.

use serde_json::{Value, json};

use crate::Run;

/// The balance of heat of the medium in equilibrium, and of the walls.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Heat {
    /// For each of the mesh's walls.
    pub walls: Vec<WallHeat>,
    /// Released in that medium.
    pub released: f64,
    /// What it radiates, less what it absorbs.
    pub radiated: f64,
    /// Conducted from it into regions of given temperature.
    pub conducted_inside: f64,
    /// Carried off elsewhere than through walls: into such regions, and where the flow has divergence.
    pub carried_inside: f64,
}

/// One wall's powers beside radiation.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct WallHeat {
    /// Conducted into it by the gas.
    pub conducted: f64,
    /// Carried out through it by the gas, counted from 0 K.
    pub carried: f64,
    /// Put into it.
    pub supplied: f64,
    /// Lost from it to the outside.
    pub lost: f64,
}

impl WallHeat {
    pub(crate) const KEYS: [&str; 5] = ["conducted", "carried", "total", "supplied", "lost"];
}

impl Heat {
    /// Adds `heat` to a summary, and its part to each of the walls there.
    pub(crate) fn add_to(&self, summary: &mut Value, run: &Run) {
        for (index, &WallHeat { conducted, carried, supplied, lost }) in self.walls.iter().enumerate() {
            let total = run.results.walls.get(index).map(|power| power.absorbed - power.emitted + conducted + carried);
            let values = [Some(conducted), Some(carried), total, Some(supplied), Some(lost)];
            WallHeat::KEYS.into_iter().zip(values).for_each(|(key, value)| summary["walls"][index][key] = json!(value));
        }
        let sum = |part: fn(&WallHeat) -> f64| self.walls.iter().map(part).sum::<f64>();
        let conducted = self.conducted_inside + sum(|wall| wall.conducted);
        let carried = self.carried_inside + sum(|wall| wall.carried);
        summary["heat"] = json!({
            "released": self.released,
            "radiated": self.radiated,
            "conducted": conducted,
            "carried": carried,
            "imbalance": self.released - self.radiated - conducted - carried,
            "conducted_inside": self.conducted_inside,
            "carried_inside": self.carried_inside,
            "supplied": sum(|wall| wall.supplied),
            "lost": sum(|wall| wall.lost),
        });
    }
}
