//! The beam on the nodes and at the points, as a mean over the sun's course.

use std::f64::consts::PI;

use hrad_report::Sunlight;
use hrad_solver::{Direct, Response};
use hrad_sun::{Beam, Boundary, Light, Means, Merged, Scene, merge};

use super::Sun;
use super::bands::{self, Band};
use super::targets::{self, Targets};
use crate::error::Result;
use crate::physics::{Case, Setting, Transport, skin};

/// The most directions that stand for a course: for the means over the hats; at the points of solid walls and of lines;
/// and at all other vertices. Probes take every step. For the hours of a year they are about 5°, 2° and 8° apart.
const DIRECTIONS: [usize; 3] = [256, 1024, 96];
/// Below this optical depth across the mesh, a node's extinction is only the floor that stands for a vacuum.
const VACUUM: f64 = 1e-7;

/// A power per unit area on the walls.
#[derive(Default)]
pub(super) struct OnWalls {
    /// The mean over each wall node's hat.
    pub nodes: Vec<f64>,
    /// At each wall node's own point.
    pub points: Vec<f64>,
    /// At each probe, and each point of the lines.
    pub probes: Vec<f64>,
}

/// All that the rays have found.
pub(super) struct Traced {
    pub beam: hrad_solver::Beam,
    /// Over all bands: the beam's J at the vertices, what arrives of it, and what enters.
    pub intensity: Vec<f64>,
    pub arriving: OnWalls,
    pub entering: OnWalls,
    pub sunlight: Sunlight,
    /// For each beam and each probe that has a series, the beam's part of it, and the direct part of that.
    pub series: Vec<Vec<[f64; 2]>>,
    /// Whether the points have had all of the sun's images.
    pub is_complete: bool,
}

/// For each beam and each probe, the diffuse light that it gets.
pub(super) type Diffuse = Vec<Vec<f64>>;

struct Tracer<'a, 'b> {
    sun: &'a Sun,
    setting: &'a Setting<'a>,
    case: &'a Case,
    scene: Scene<'a>,
    bands: Vec<Band<'a>>,
    /// For each, its share of the beam times the flux.
    fluxes: Vec<f64>,
    /// The first of the scene's bands in which nothing that scatters goes on. They are the problem's own without asymmetry.
    unscattered: usize,
    /// See [`skin::reaches_between_regions`].
    reaches: Vec<f64>,
    transport: &'a mut Transport<'b>,
}

impl Sun {
    /// Traces the beam, unless it has been; and what it sends to probes that have these `responses`.
    pub(in crate::physics) fn shine(
        &self,
        (setting, case): (&Setting, &Case),
        responses: &[Response],
        transport: &mut Transport,
    ) -> Result<Diffuse> {
        if self.traced.get().is_some() && responses.is_empty() {
            return Ok(Diffuse::new());
        }
        let (mesh, nodes, air) = (setting.mesh, setting.layout.nodes(), bands::air(setting, case)?);
        let scene = Scene::new(mesh, (&nodes.corners, &nodes.face_corners), (&self.boundaries, &case.periods), air);
        let scene = scene.varying(&self.mirrors.0).rounding(|wall| self.mirrors.1[wall]);
        let scene = scene.reflecting_at_most(setting.scenario.solver.reflections.unwrap_or(u32::MAX));
        let bands = self.bands(case);
        let fluxes = bands.iter().map(|band| band.share * self.given.flux).collect();
        let (unscattered, reaches) = (scene.bands() - bands.len(), skin::reaches_between_regions(mesh, nodes));
        let mut tracer = Tracer { sun: self, setting, case, scene, bands, fluxes, unscattered, reaches, transport };
        let (means, diffuse) = tracer.means(responses)?;
        if self.traced.get().is_none() {
            let traced = tracer.points(&means)?;
            self.traced.get_or_init(|| traced);
        }
        Ok(diffuse)
    }
}

impl Tracer<'_, '_> {
    /// The sum of the bands from the `first` on, each with its flux.
    fn total(&self, first: usize, light: &Light) -> Vec<f64> {
        let mut sum = vec![0.0; light.band(0).len()];
        for (band, flux) in self.fluxes.iter().enumerate() {
            sum.iter_mut().zip(light.band(first + band)).for_each(|(sum, value)| *sum += flux * value);
        }
        sum
    }

    /// One band's means as the solver takes them, for a unit of flux.
    fn direct(&self, means: &Means, band: usize) -> Direct {
        let Band { problem, level, scale, .. } = self.bands[band];
        let (nodes, mut direct) = (&problem.volume, Direct::default());
        let size = nodes.iter().map(|node| node.volume).sum::<f64>().cbrt();
        // With the node's own extinction it must lose the power that the rays have lost.
        let intensity = |((flux, mass), node): ((f64, &f64), &hrad_solver::VolumeNode)| {
            let mass = scale * mass;
            let is_matter = mass * size > VACUUM * node.volume;
            flux / (4.0 * PI) * if is_matter { mass / (node.mean.extinction * node.volume) } else { 1.0 }
        };
        direct.nodes =
            means.volume.band(band).into_iter().zip(self.scene.masses(band)).zip(nodes).map(intensity).collect();
        let depth = |node: usize| level * nodes[node].mean.extinction * self.reaches[node];
        let driving = |(node, intensity): (usize, &f64)| intensity * skin::between_regions(depth(node));
        direct.driving = direct.nodes.iter().enumerate().map(driving).collect();
        direct.walls = scaled(&means.arriving.band(band), 1.0 / PI);
        direct
    }

    fn means(&mut self, responses: &[Response]) -> Result<(Means, Diffuse)> {
        let directions = self.sun.directions();
        let (groups, mut sum) = (merge(&directions, DIRECTIONS[0]), self.scene.darkness());
        let mut diffuse = vec![Vec::new(); if responses.is_empty() { 0 } else { directions.len() }];
        for (turn, Merged { toward, weight, members, .. }) in groups.iter().enumerate() {
            self.transport.tracing(0.5 * turn as f64 / groups.len() as f64)?;
            let means = self.scene.beam(*toward).means(turn, groups.len());
            sum.add(*weight, &means);
            if responses.is_empty() {
                continue;
            }
            let bands: Vec<Direct> = (0..self.fluxes.len()).map(|band| self.direct(&means, band)).collect();
            let received = |response: &Response| -> f64 {
                let parts = response.bands.iter().zip(&bands).zip(&self.fluxes);
                parts
                    .map(|((by, band), flux)| flux * (dot(&by.driving, &band.driving) + dot(&by.walls, &band.walls)))
                    .sum()
            };
            let received: Vec<f64> = responses.iter().map(received).collect();
            // Within a group, the light goes as the power that level ground would get.
            let height: f64 = members.iter().map(|&beam| directions[beam].0[2] * directions[beam].1 / weight).sum();
            members.iter().for_each(|&beam| diffuse[beam] = scaled(&received, directions[beam].0[2] / height));
        }
        Ok((sum, diffuse))
    }

    /// Calls `visit` with each of at most `limit` beams that stand for the course, and with its share of the time.
    /// Returns whether all are complete. This work is between the two shares `done` of all.
    fn each_beam(&mut self, limit: usize, done: [f64; 2], mut visit: impl FnMut(&Beam, f64)) -> Result<bool> {
        let (groups, mut is_complete) = (merge(&self.sun.directions(), limit), true);
        for (turn, group) in groups.iter().enumerate() {
            self.transport.tracing(done[0] + (done[1] - done[0]) * turn as f64 / groups.len() as f64)?;
            let beam = self.scene.beam(group.toward);
            visit(&beam, group.weight);
            is_complete &= beam.is_complete();
        }
        Ok(is_complete)
    }

    fn points(&mut self, means: &Means) -> Result<Traced> {
        let (sun, setting, case, nodes) = (self.sun, self.setting, self.case, self.setting.layout.nodes());
        let boundary = |node: usize| sun.boundaries[nodes.wall[node].wall as usize];
        let is_side = |node: &usize| matches!(boundary(*node), Boundary::Periodic | Boundary::Continued);
        let (sides, solids): (Vec<usize>, Vec<usize>) = (0..nodes.wall.len()).partition(is_side);
        let on_walls = |chosen: &[usize]| {
            let target = |node: usize| self.scene.at_vertex(nodes.wall[node].vertex, nodes.wall[node].normal);
            chosen.iter().map(|&node| (target(node), boundary(node))).collect()
        };
        let mut coarse = Targets::new(&self.scene, targets::vertices(&self.scene, setting), on_walls(&sides));
        let mut fine = Targets::new(&self.scene, Vec::new(), on_walls(&solids));
        let (count, all) = (case.points.probes, case.probes().len());
        let mut probes = Targets::of_probes(&self.scene, (setting, case), 0..count, &sun.boundaries)?;
        let mut lines = Targets::of_probes(&self.scene, (setting, case), count..all, &sun.boundaries)?;

        let is_complete = self.each_beam(DIRECTIONS[2], [0.5, 0.7], |beam, share| drop(coarse.add(beam, share)))?;
        self.each_beam(DIRECTIONS[1], [0.7, 0.95], |beam, share| {
            drop([fine.add(beam, share), lines.add(beam, share)])
        })?;
        let mut steps = Vec::new();
        if !probes.is_empty() {
            self.each_beam(usize::MAX, [0.95, 1.0], |beam, share| {
                steps.extend(Some(probes.add(beam, share)).filter(|_| case.has_series));
            })?;
        }

        let at_nodes = |read: &dyn Fn(&Targets) -> Vec<f64>| {
            let mut found = vec![0.0; nodes.wall.len()];
            let values = sides.iter().zip(read(&coarse)).chain(solids.iter().zip(read(&fine)));
            values.for_each(|(&node, value)| found[node] = value);
            found
        };
        let at_probes = |read: &dyn Fn(&Targets) -> Vec<f64>| [read(&probes), read(&lines)].concat();
        let on_walls = |means: &Light, read: &dyn Fn(&Targets) -> Vec<f64>| OnWalls {
            nodes: self.total(0, means),
            points: at_nodes(read),
            probes: at_probes(read),
        };
        let arriving = on_walls(&means.arriving, &|targets| self.total(0, &targets.arriving));
        let entering = on_walls(&means.entering, &|targets| targets.entering(|light| self.total(0, light)));

        let mut beam = hrad_solver::Beam::default();
        beam.temperature = sun.temperature;
        for band in 0..self.fluxes.len() {
            let (mut direct, flux) = (self.direct(means, band), sun.given.flux);
            [direct.nodes, direct.driving, direct.walls] =
                [&direct.nodes, &direct.driving, &direct.walls].map(|means| scaled(means, flux));
            direct.vertices = scaled(&coarse.flux.band(band), flux / (4.0 * PI));
            direct.wall_points = scaled(&at_nodes(&|targets| targets.arriving.band(band)), flux / PI);
            let both = at_probes(&|targets| targets.flux.band(band))
                .into_iter()
                .zip(at_probes(&|targets| targets.arriving.band(band)));
            direct.probes =
                both.flat_map(|(across, arriving)| [across * flux / (4.0 * PI), arriving * flux / PI]).collect();
            beam.bands.push(direct);
        }

        let intensity = |first: usize, flux: &Light| scaled(&self.total(first, flux), 1.0 / (4.0 * PI));
        let is_on_wall = |probe: usize| case.problem.probes[probe].surface.is_some();
        let powers = |values: &[f64]| {
            let mut powers = vec![0.0; setting.mesh.walls.len()];
            nodes.wall.iter().zip(values).for_each(|(node, value)| powers[node.wall as usize] += node.area * value);
            powers
        };
        let (mut sunlight, first) = (sun.outline.clone(), self.unscattered);
        sunlight.direct_intensity = intensity(first, &coarse.flux);
        sunlight.direct_irradiation = at_nodes(&|targets| self.total(first, &targets.arriving));
        let samples = at_probes(&|targets| intensity(first, &targets.flux))
            .into_iter()
            .zip(at_probes(&|targets| self.total(first, &targets.arriving)));
        sunlight.direct_samples = samples
            .enumerate()
            .map(|(probe, (across, arriving))| (across, is_on_wall(probe).then_some(arriving)))
            .collect();
        (sunlight.direct_powers, sunlight.entering) =
            (powers(&self.total(first, &means.arriving)), powers(&entering.nodes));
        if let Some(hours) = sunlight.hours {
            sunlight.sun_hours = scaled(&at_nodes(&|targets| targets.unshaded.clone()), hours);
        }
        let step = |[flux, arriving]: &[Light; 2]| {
            let parts = [0, first].map(|first| [intensity(first, flux), self.total(first, arriving)]);
            (0..count).map(|probe| parts.each_ref().map(|part| part[usize::from(is_on_wall(probe))][probe])).collect()
        };
        let series = steps.iter().map(step).collect();
        Ok(Traced { beam, intensity: intensity(0, &coarse.flux), arriving, entering, sunlight, series, is_complete })
    }
}

fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| value * factor).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
