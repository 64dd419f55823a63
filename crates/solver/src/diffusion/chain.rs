//! Diffusion across the bands where heat is also conducted and carried.
//!
//! On a small scale a group of bands takes away what matter emits into it, which is a loss S. On a large one it keeps to
//! the matter's temperature and diffuses, by L. With A the network's own losses, a grey error of temperature answers to
//! A + SL/(S + L). Two scalar solves invert that to within an eighth, whichever of the three dominates: (A + S) δ₁ = r, then
//! (A + L) δ₀ = S δ₁. A spectrum has one more solve for each group, as these turn from losses to diffusion in the order
//! of their opacity.

use std::f64::consts::PI;

use hrad_spectrum::planck;
use rayon::prelude::*;

use super::groups::Slope;
use super::model::Model;
use crate::feedback::Link;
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
pub(crate) const TRUST: f64 = 10.0;

/// The bands that carry heat.
pub(crate) trait Carriers: Sync {
    /// The group of each band. Groups are numbered from 0 by rising opacity.
    fn groups(&self) -> &[usize];

    /// Each band's, at a vertex and a temperature above 0 K.
    fn slopes(&self, vertex: usize, temperature: f64) -> Vec<Slope>;

    /// The extinction with which a group diffuses at a volume node.
    fn middle(&self, group: usize, node: usize) -> f64;

    /// A band's extinction at a volume node, and the factor there on its [`Slope::exchange`].
    fn medium(&self, band: usize, node: usize) -> [f64; 2];

    /// At a wall node: the share of a band that does not come back, the optical depth of the cells behind it, and the
    /// factor on the black body.
    fn wall(&self, band: usize, node: usize) -> [f64; 3];
}

pub(crate) struct Chain<'a, C> {
    model: Model<'a>,
    network: &'a Network,
    pub carriers: C,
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

impl<'a, C: Carriers> Chain<'a, C> {
    pub fn new(model: Model<'a>, network: &'a Network, carriers: C) -> Self {
        let diffusion = |group: usize| {
            let diffusivity = |nodes: [usize; 4], found: &mut [f64]| {
                found[0] = model.diffusivity(0.25 * nodes.map(|node| carriers.middle(group, node)).iter().sum::<f64>());
            };
            model.elements.matrix(1, diffusivity, &vec![0.0; model.problem.vertices])
        };
        let diffusions = (0..=carriers.groups().iter().copied().max().unwrap_or(0)).map(diffusion).collect();
        let (temperatures, is_matter, emissions, systems) = Default::default();
        Self { model, network, carriers, diffusions, temperatures, is_matter, emissions, systems }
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

    pub fn site(&self, link: &Link) -> usize {
        self.network.sites[self.model.vertex(link)] as usize
    }

    fn unknown(&self, link: &Link) -> usize {
        self.network.unknown(link).unwrap_or_else(|| self.site(link))
    }

    /// For each unknown, each band's slopes for a kelvin, over all directions.
    fn slopes(&self) -> Vec<Vec<Slope>> {
        let mut vertices: Vec<usize> = (0..self.temperatures.len()).collect();
        for (node, body) in self.model.problem.walls.iter().zip(&self.network.walls) {
            body.iter().for_each(|&body| vertices[body as usize] = node.vertex as usize);
        }
        let carriers = &self.carriers;
        let slopes = |(&temperature, vertex): (&f64, usize)| {
            let unit = 16.0 * PI * planck::intensity(temperature) / temperature;
            let scaled = |slope: Slope| Slope { exchange: unit * slope.exchange, carried: unit * slope.carried };
            carriers.slopes(vertex, temperature).into_iter().map(scaled).collect()
        };
        self.temperatures.par_iter().zip(vertices).map(slopes).collect()
    }

    fn linearise(&mut self, state: &Temperatures) {
        let (model, problem, sites, carriers) = (self.model, self.model.problem, &self.network.sites, &self.carriers);
        let (count, size, groups, slopes) =
            (self.diffusions.len(), self.temperatures.len(), carriers.groups(), self.slopes());
        // By cubic weights a group at the edge of a spectrum can have a little less than nothing.
        let by_group = |at: usize, value: &dyn Fn(usize, &Slope) -> f64| {
            let mut sums = vec![0.0; count];
            slopes[at].iter().enumerate().for_each(|(band, slope)| sums[groups[band]] += value(band, slope));
            sums.into_iter().map(f64::abs).enumerate()
        };
        // For each group: its emissions, its other entries once it diffuses, and what each vertex's kelvin carries.
        let (mut emissions, mut entries) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        let mut carried = vec![vec![0.0; size]; count];
        for (index, node) in problem.volume.iter().enumerate() {
            let site = sites[node.vertex as usize];
            let is_free = node.mean.temperature == Temperature::Equilibrium;
            let uptake = |band: usize, slope: &Slope| carriers.medium(band, index)[1] * node.volume * slope.exchange;
            for (group, slope) in by_group(site as usize, &uptake) {
                (if is_free { &mut emissions } else { &mut entries })[group].push((site, site, slope));
            }
            let part = |band: usize, slope: &Slope| {
                slope.carried * model.diffusivity(carriers.medium(band, index)[0])
                    / model.diffusivity(carriers.middle(groups[band], index))
            };
            by_group(site as usize, &part).for_each(|(group, slope)| carried[group][site as usize] = slope);
        }
        for (index, node) in problem.walls.iter().enumerate() {
            let (site, body) = (sites[node.vertex as usize], self.network.walls[index]);
            let conductance = |band: usize, slope: &Slope| {
                let [lost, depth, _] = carriers.wall(band, index);
                node.area
                    * slope.carried
                    * if body.is_some() { 0.25 * lost } else { Model::boundary(lost, depth).conductance() }
            };
            for (group, slope) in by_group(site as usize, &conductance) {
                entries[group].push((site, site, slope));
                entries[group].extend(body.map(|body| (body, site, -slope)));
            }
            let Some(body) = body else { continue };
            let area = 0.25 / PI * node.area * node.surface.projection();
            for (group, slope) in
                by_group(body as usize, &|band, slope| area * carriers.wall(band, index)[2] * slope.carried)
            {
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

    /// For each group, the change of temperature with which its radiation keeps step, from the residuals of the `free`
    /// links. `stray` is further power at each vertex.
    pub fn changes(&self, free: &[f64], stray: &[f64]) -> Vec<Vec<f64>> {
        let (feedback, count) = (self.model.feedback, self.emissions.len());
        let mut powers = vec![0.0; self.temperatures.len()];
        for (link, residual) in feedback.free.iter().zip(free) {
            powers[self.unknown(link)] += Network::uptake(self.model.problem, link) * residual;
        }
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
        changes
    }

    /// The temperature at a vertex; and for each group's change, a relative rise of that and a factor on what it does.
    pub fn rises(&self, site: usize, changes: &[Vec<f64>]) -> (f64, Vec<[f64; 2]>) {
        /// Below this relative change a slope serves, and a difference would be drowned in rounding.
        const SMALL: f64 = 1e-6;
        let temperature = self.temperatures[site];
        let rise = |group: usize| match changes[group][site] / temperature {
            linear if linear.abs() < SMALL || !self.is_matter[site] => [SMALL, linear / SMALL],
            linear => [warmed(self.systems[group].shares[site], linear), 1.0],
        };
        (temperature, (0..self.emissions.len()).map(rise).collect())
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
