//! The results' thermal and solar parts.

use hrad_report::{Parts, Results};

use super::Mixed;
use crate::physics::Setting;

const SECONDS_IN_A_DAY: f64 = 86_400.0;

impl Mixed {
    /// `None` if there is neither air nor sunlight.
    pub fn parts(&self, setting: &Setting, whole: &Results, solar: Option<Results>) -> Option<Parts> {
        let (air, mut parts) = (self.palette.gas.as_ref().filter(|gas| gas.is_air()), Parts::default());
        if let Some(air) = air {
            let samples = whole.probes.iter().chain(whole.lines.iter().flat_map(|line| &line.samples));
            let temperatures = whole.volume.temperature.iter().copied().chain(samples.map(|sample| sample.temperature));
            let factor = |(mut state, temperature): (hrad_gas::State, f64)| {
                state.temperature = temperature;
                Some(SECONDS_IN_A_DAY / (air.metres * state.heat_capacity())).filter(|it| it.is_finite()).unwrap_or(0.0)
            };
            parts.kelvins_a_day = self.lasting.states.iter().copied().zip(temperatures).map(factor).collect();
        }
        let surfaces = &self.bands[0].problem.walls;
        parts.overhead = vec![0.0; setting.mesh.walls.len()];
        for (node, _) in setting.layout.nodes().wall.iter().zip(surfaces).filter(|(_, node)| node.surface.open) {
            parts.overhead[node.wall as usize] += node.area * (-node.normal[2]).max(0.0);
        }
        parts.solar = solar;
        (air.is_some() || parts.solar.is_some()).then_some(parts)
    }
}
