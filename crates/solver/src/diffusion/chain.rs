//! Diffusion across the bands where heat is also conducted and carried.
//!
//! On a small scale a group of bands takes away what matter emits into it, which is a loss S. On a large one it keeps to
//! the matter's temperature and diffuses, by L. With A the network's own losses, a grey error of temperature answers to
//! A + SL/(S + L). Two scalar solves invert that to within an eighth, whichever of the three dominates: (A + S) δ₁ = r, then
//! (A + L) δ₀ = S δ₁. A spectrum has one more solve for each group, as these turn from losses to diffusion in the order
//! of their opacity.

use std::f64::consts::PI;

use hrad_spectrum::planck;

use super::groups::{Groups, Slope};
use super::model::Model;
use crate::channel::{Channel, Kind};
use crate::feedback::{Link, Part};
use crate::heat::{Network, Temperatures, warmed};
use crate::problem::Temperature;
use crate::sparse::{Matrix, Pairwise, from_entries};
use crate::vector::largest;

/// The systems are made anew once a temperature has moved by this share.
const DRIFT: f64 = 0.1;
/// Slopes are taken at no less than this share of the highest temperature.
const COLDEST: f64 = 0.02;
/// What a linear solve may leave of its residual.
const LINEAR: f64 = 0.03;
/// A step lowers what a node receives by at most this factor.
const TRUST: f64 = 10.0;

pub(super) struct Chain<'a> {
    model: Model<'a>,
    network: &'a Network,
    /// `None` in a grey problem, which has one.
    groups: Option<Groups<'a>>,
    /// For each group, diffusion between the vertices at its middle level.
    diffusions: Vec<Matrix>,
    /// Of each unknown of the network, when the systems were made.
    temperatures: Vec<f64>,
    /// Whether matter has that temperature. Elsewhere it is only a unit for the radiation.
    is_matter: Vec<bool>,
    /// For each group, the emission into it: from which unknown, at which vertex's, and its slope.
    emissions: Vec<Vec<(u32, u32, f64)>>,
    /// In each, the groups from its index on diffuse.
    systems: Vec<System>,
}

struct System {
    solver: Pairwise,
    /// The kelvins in a unit of each unknown. They make a smooth error nearly constant, as multigrid needs.
    units: Vec<f64>,
    /// Radiation's share of each diagonal.
    shares: Vec<f64>,
}

impl<'a> Chain<'a> {
    pub fn new(model: Model<'a>, network: &'a Network) -> Self {
        let groups = model.problem.bands.as_ref().map(|bands| Groups::new(&model, bands));
        let diffusion = |level: &f64| {
            let diffusivity = |nodes: [usize; 4], found: &mut [f64]| {
                found[0] =
                    model.diffusivity(level * 0.25 * nodes.map(|node| model.extinction(node)).iter().sum::<f64>());
            };
            model.elements.matrix(1, diffusivity, &vec![0.0; model.problem.vertices])
        };
        let diffusions = groups.as_ref().map_or(&[1.0][..], |groups| &groups.levels).iter().map(diffusion).collect();
        let (temperatures, is_matter, emissions, systems) = Default::default();
        Self { model, network, groups, diffusions, temperatures, is_matter, emissions, systems }
    }

    /// Keeps the systems fit for the network's `state`, and for the temperatures of the free links.
    pub fn follow(&mut self, state: &Temperatures, free: &[f64]) {
        let (mut temperatures, mut is_matter) = (state.values.clone(), self.network.active.clone());
        for (link, &temperature) in self.model.feedback.free.iter().zip(free) {
            let at = self.unknown(link);
            if !self.network.active[at] {
                (temperatures[at], is_matter[at]) = (temperature, true);
            }
        }
        let coldest = COLDEST * largest(temperatures.iter().copied());
        temperatures.iter_mut().for_each(|value| *value = value.max(coldest));
        let is_near = |(old, new): (&f64, &f64)| (old - new).abs() <= DRIFT * old;
        if self.systems.is_empty() || !self.temperatures.iter().zip(&temperatures).all(is_near) {
            (self.temperatures, self.is_matter) = (temperatures, is_matter);
            self.linearise(state);
        }
    }

    fn site(&self, link: &Link) -> usize {
        self.network.sites[self.model.vertex(link)] as usize
    }

    fn unknown(&self, link: &Link) -> usize {
        self.network.unknown(link).unwrap_or_else(|| self.site(link))
    }

    fn group(&self, band: usize) -> usize {
        self.groups.as_ref().map_or(0, |groups| groups.of[band])
    }

    /// Each band's slopes for a kelvin, over all directions.
    fn slopes(&self, temperature: f64) -> Vec<Slope> {
        let unit = 16.0 * PI * planck::intensity(temperature) / temperature;
        let scaled = |slope: Slope| Slope { exchange: unit * slope.exchange, carried: unit * slope.carried };
        match &self.groups {
            Some(groups) => groups.slopes(temperature).map(scaled).collect(),
            None => vec![Slope { exchange: unit, carried: unit }],
        }
    }

    fn linearise(&mut self, state: &Temperatures) {
        let (model, problem, sites) = (self.model, self.model.problem, &self.network.sites);
        let (count, size, levels) = (self.diffusions.len(), self.temperatures.len(), problem.levels());
        let slopes: Vec<_> = self.temperatures.iter().map(|&temperature| self.slopes(temperature)).collect();
        // By cubic weights a group at the edge of a spectrum can have a little less than nothing.
        let by_group = |at: usize, value: &dyn Fn(usize, &Slope) -> f64| {
            let mut sums = vec![0.0; count];
            slopes[at].iter().enumerate().for_each(|(band, slope)| sums[self.group(band)] += value(band, slope));
            sums.into_iter().map(f64::abs).enumerate()
        };
        // For each group: its emissions, its other entries once it diffuses, and what each vertex's kelvin carries.
        let (mut emissions, mut entries) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        let (mut carried, [absorbed, lost]) = (vec![vec![0.0; size]; count], model.losses());
        for (index, node) in problem.volume.iter().enumerate() {
            let site = sites[node.vertex as usize];
            let is_free = node.mean.temperature == Temperature::Equilibrium;
            let uptake = if problem.absorbs() { absorbed[index] * node.mean.extinction * node.volume } else { 0.0 };
            for (group, slope) in by_group(site as usize, &|_, slope| uptake * slope.exchange) {
                (if is_free { &mut emissions } else { &mut entries })[group].push((site, site, slope));
            }
            let diffusivity = |level: f64| model.diffusivity(level * node.mean.extinction);
            let middle = |band: usize| self.groups.as_ref().map_or(1.0, |groups| groups.levels[groups.of[band]]);
            let part =
                |band: usize, slope: &Slope| slope.carried * diffusivity(levels[band]) / diffusivity(middle(band));
            by_group(site as usize, &part).for_each(|(group, slope)| carried[group][site as usize] = slope);
        }
        for (index, (node, depth)) in problem.walls.iter().zip(model.wall_depths()).enumerate() {
            let (site, body) = (sites[node.vertex as usize], self.network.walls[index]);
            let conductance = |band: usize, slope: &Slope| match body {
                Some(_) => 0.25 * node.area * lost[index] * slope.carried,
                None => node.area * Model::boundary(lost[index], levels[band] * depth).conductance() * slope.carried,
            };
            for (group, slope) in by_group(site as usize, &conductance) {
                entries[group].push((site, site, slope));
                entries[group].extend(body.map(|body| (body, site, -slope)));
            }
            let Some(body) = body else { continue };
            let emission = 0.25 / PI * node.area * node.surface.projection() * node.surface.emission;
            for (group, slope) in by_group(body as usize, &|_, slope| emission * slope.carried) {
                emissions[group].push((body, site, slope));
                entries[group].extend([(body, body, slope), (site, body, -slope)]);
            }
        }
        for ((entries, diffusion), carried) in entries.iter_mut().zip(&self.diffusions).zip(&carried) {
            let entry = |(row, column, value): (usize, usize, &f64)| {
                (sites[row], sites[column], value * carried[sites[column] as usize])
            };
            entries.extend(diffusion.triplet_iter().map(entry));
        }
        let losses = state.conduction();
        let system = |cut: usize| {
            let sinks = emissions[..cut].iter().flatten().map(|&(from, _, slope)| (from, from, slope));
            System::new(&losses, sinks.collect(), entries[cut..].concat(), &self.temperatures)
        };
        self.systems = (0..=count).map(system).collect();
        self.emissions = emissions;
    }

    /// As [`Exchange::correct`](super::Exchange::correct).
    pub fn correct(&self, channels: &[Channel], received: &[f64], [returning, free]: [&mut [f64]; 2], stray: &[f64]) {
        let (feedback, count) = (self.model.feedback, self.emissions.len());
        let mut powers = vec![0.0; self.temperatures.len()];
        for (link, residual) in feedback.free.iter().zip(&*free) {
            powers[self.unknown(link)] += Network::uptake(self.model.problem, link) * residual;
        }
        // The change of temperature with which each group's radiation keeps step.
        let mut changes = vec![self.systems[count].solve(&powers)];
        for group in (0..count).rev() {
            let last = &changes[changes.len() - 1];
            powers.fill(0.0);
            self.emissions[group]
                .iter()
                .for_each(|&(from, to, slope)| powers[to as usize] += slope * last[from as usize]);
            if group == 0 {
                self.network
                    .sites
                    .iter()
                    .zip(stray)
                    .for_each(|(&site, stray)| powers[site as usize] += 4.0 * PI * stray);
            }
            changes.push(self.systems[group].solve(&powers));
        }
        changes.reverse();
        for group in 1..count {
            let (earlier, rest) = changes.split_at_mut(group);
            crate::vector::add(&mut rest[0], 1.0, &earlier[group - 1]);
        }

        let steps: Vec<_> =
            (0..self.model.problem.vertices).map(|site| self.radiation(site, &changes, channels)).collect();
        let links = &feedback.returning;
        for (index, block) in returning.chunks_mut(links.len().max(1)).enumerate() {
            block.iter_mut().zip(links).for_each(|(step, link)| *step += steps[self.site(link)][index]);
        }
        for ((step, link), received) in free.iter_mut().zip(&feedback.free).zip(received) {
            let kind = if link.part == Part::Volume { feedback.absorbed_kind() } else { Kind::Plain };
            let own = channels.iter().zip(&steps[self.site(link)]).filter(|(channel, _)| channel.kind == kind);
            *step += own.map(|(_, step)| step).sum::<f64>();
            if *received > 0.0 {
                *step = step.max(received / TRUST - received);
            }
        }
    }

    /// The change of each channel's radiation at a vertex.
    fn radiation(&self, site: usize, changes: &[Vec<f64>], channels: &[Channel]) -> Vec<f64> {
        /// Below this relative change a slope serves, and a difference would be drowned in rounding.
        const SMALL: f64 = 1e-6;
        let temperature = self.temperatures[site];
        // For each group, a relative change of temperature and a factor on what that does.
        let rise = |group: usize| match changes[group][site] / temperature {
            linear if linear.abs() < SMALL || !self.is_matter[site] => (SMALL, linear / SMALL),
            linear => (warmed(self.systems[group].shares[site], linear), 1.0),
        };
        let Some(Groups { bands, of, count, .. }) = &self.groups else {
            let (rise, factor) = rise(0);
            return vec![factor * planck::intensity(temperature) * ((1.0 + rise).powi(4) - 1.0)];
        };
        let before = bands.at(temperature);
        let after = (0..*count).map(rise).map(|(rise, factor)| (bands.at(temperature * (1.0 + rise)), factor));
        let after: Vec<_> = after.collect();
        let change = |channel: &Channel| {
            let (matter, factor) = &after[of[channel.band]];
            factor * (channel.planck(bands, matter) - channel.planck(bands, &before))
        };
        channels.iter().map(change).collect()
    }
}

impl System {
    fn new(
        losses: &Matrix,
        sinks: Vec<(u32, u32, f64)>,
        mut entries: Vec<(u32, u32, f64)>,
        temperatures: &[f64],
    ) -> Self {
        let diagonal = |entries: &[(u32, u32, f64)]| {
            let mut sums = vec![0.0; temperatures.len()];
            entries.iter().filter(|entry| entry.0 == entry.1).for_each(|entry| sums[entry.0 as usize] += entry.2);
            sums
        };
        let others: Vec<_> =
            losses.triplet_iter().map(|(row, column, &value)| (row as u32, column as u32, value)).collect();
        let [diffused, sunk, conducted] = [&entries, &sinks, &others].map(|entries| diagonal(entries));
        entries.extend(sinks.into_iter().chain(others));
        let (highest, mut units, mut shares) = (largest(temperatures.iter().copied()), Vec::new(), Vec::new());
        for (at, temperature) in temperatures.iter().enumerate() {
            let (spread, whole) = (diffused[at] + conducted[at], diffused[at] + conducted[at] + sunk[at]);
            let if_hot = conducted[at] + diffused[at] * (highest / temperature).powi(3);
            units.push(if spread > 0.0 { if_hot / spread } else { 1.0 });
            shares.push(if whole > 0.0 { (diffused[at] + sunk[at]) / whole } else { 1.0 });
            // An unknown that nothing acts on stays where it is.
            entries.extend((whole <= 0.0).then_some((at as u32, at as u32, 1.0)));
        }
        entries.iter_mut().for_each(|entry| entry.2 *= units[entry.1 as usize]);
        Self { solver: Pairwise::new(from_entries(temperatures.len(), &entries)), units, shares }
    }

    fn solve(&self, powers: &[f64]) -> Vec<f64> {
        self.solver.solve(powers, LINEAR).into_iter().zip(&self.units).map(|(value, unit)| value * unit).collect()
    }
}
