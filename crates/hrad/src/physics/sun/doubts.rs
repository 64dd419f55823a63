//! Warnings of what may not do to the beam what is meant, and of what the mesh cannot show of it.

use std::f64::consts::PI;

use hrad_scenario::MeshSource;
use hrad_solver::Temperature;
use hrad_sun::Boundary;

use super::Sun;
use super::bands::Band;
use super::walls::{UPWARD, having};
use crate::error::Result;
use crate::physics::opaque::least_height;
use crate::physics::{Case, Setting};

/// From this optical depth across a cell on, the light that it scatters of the beam is off by several per cent.
const THICK: f64 = 1.25;
/// A warning is due if such cells send on this share of the beam.
const MUCH: f64 = 0.1;

impl Sun {
    /// Warnings of walls that may not do to the beam what is meant.
    pub(super) fn doubts_of_walls(&self, setting: &Setting) -> Result<Vec<String>> {
        let (mesh, walls, mut doubts) = (setting.mesh, setting.walls()?, Vec::new());
        let directions = hrad_sun::merge(&self.directions(), 16);
        let is_averted =
            |normal: [f64; 3], toward: [f64; 3]| (0..3).map(|k| normal[k] * toward[k]).sum::<f64>() < -UPWARD;
        let averted = having(mesh, |normal| directions.iter().any(|each| is_averted(normal, each.toward)));
        let admits =
            |wall: usize| averted[wall] && matches!(self.boundaries[wall], Boundary::Open | Boundary::Continued);
        if !directions.is_empty() && !(0..walls.len()).any(admits) {
            doubts.push(
            "the beam cannot get in, since no open wall faces the sun; leave out a wall's entry, or give it `open = true`"
                .to_owned(),
        );
        }
        let (upward, upright) =
            (having(mesh, |normal| normal[2] > UPWARD), having(mesh, |normal| normal[2].abs() < UPWARD));
        if let Some(wall) = (0..walls.len()).find(|&wall| admits(wall) && upward[wall] && !walls[wall].states_open) {
            doubts.push(format!(
                "the beam shines in through `{}`, which is open but faces up, as the ground or a roof does; give it \
             `open = false` if it is solid, or else `open = true`",
                mesh.walls[wall].name
            ));
        }
        let is_side_mirror = |wall: usize| upright[wall] && matches!(self.boundaries[wall], Boundary::Mirror(_));
        if matches!(setting.scenario.mesh.source, MeshSource::Terrain(_)) && (0..walls.len()).any(is_side_mirror) {
            doubts.push(
            "mirrors at the terrain's sides make a second sun; give `sides = \"continued\"` under [mesh.terrain] in their place"
                .to_owned(),
        );
        }
        Ok(doubts.into_iter().map(|doubt| self.given.place.error(doubt).to_string()).collect())
    }

    /// Warnings of a beam that has been traced.
    pub(in crate::physics) fn doubts(&self, (setting, case): (&Setting, &Case)) -> Vec<String> {
        let (traced, mut doubts) = (self.traced(), Vec::new());
        if !traced.is_complete {
            doubts.push(
                "the mirrors send the beam in too many directions for a ray toward each, so mirrored sunlight at vertices and \
                 probes is a mean over the cells around them; refine the mesh at a focus",
            );
        }
        if self.power_from_thick_cells(setting, case) > MUCH * traced.sunlight.entering.iter().sum::<f64>() {
            doubts.push(
                "much of the beam is scattered in cells over a free path across, so the light behind them may be off by \
                 tens of per cent; refine the mesh where the sun meets the thick medium",
            );
        }
        doubts.into_iter().map(|doubt| self.given.place.error(doubt).to_string()).collect()
    }

    /// The power of the beam that thick cells scatter, or absorb and emit again.
    fn power_from_thick_cells(&self, setting: &Setting, case: &Case) -> f64 {
        let (mesh, nodes) = (setting.mesh, &case.problem.volume);
        let heights = self.heights.get_or_init(|| {
            let mut heights = vec![0.0; nodes.len()];
            for (cell, corners) in setting.layout.nodes().corners.iter().enumerate() {
                let part = least_height(mesh, cell) * mesh.tetrahedron_volume(cell) / 4.0;
                corners.iter().for_each(|&node| heights[node as usize] += part / nodes[node as usize].volume);
            }
            heights
        });
        let of_band = |(Band { share, problem, level, .. }, direct): (Band, &hrad_solver::Direct)| -> f64 {
            let nodes = &problem.volume;
            let thick = (0..nodes.len()).filter(|&node| level * nodes[node].mean.extinction * heights[node] > THICK);
            let power = |node: usize| {
                let gas = nodes[node].mean;
                let sent = if gas.temperature == Temperature::Equilibrium { 1.0 } else { gas.albedo };
                4.0 * PI * direct.nodes[node] * level * gas.extinction * nodes[node].volume * sent
            };
            share * thick.map(power).sum::<f64>()
        };
        self.bands(case).into_iter().zip(&self.beam().bands).map(of_band).sum()
    }
}
