//! The error that comes back by scattering, diffuse reflection and equilibrium.
//!
//! A point's rays take what is sent back from the solution U, so they find only the residual r of one step. The error
//! is e = r + K e, with K the step, and K e may be many times r. It is smooth, so it is enough to know e on a coarse
//! grid: the true field is taken as U (1 + Σ εⱼ φⱼ), and the εⱼ are those that balance the energy under each hat φᵢ.
//!
//! The balances are sums over rays that join two pieces of matter. Each ray counts at both ends, so that what one end
//! gains the other loses exactly. The noise is then a share of the net flux and not of the emission, however many
//! steps the radiation takes, and in a thick medium the balances become those of diffusion.

use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::exchange::{End, Exchange, Launcher};
use crate::hats::{GRIDS, HATS, Hats, Tally, coarser};
use crate::scene::Scene;

/// Independent sets of rays, whose spread is the noise.
pub(crate) const REPLICAS: usize = 16;

/// The rays of one task. Sums within a task, and over tasks, run in a fixed order.
const BATCH: usize = 128;

/// A hat with this many rays has its correction halved: a sliver that few rays touch must not decide anything.
const FEW: f64 = 2.0;

/// The εⱼ that each replica finds on each of the [`GRIDS`].
pub(crate) type Corrections = [[Tally; REPLICAS]; GRIDS.len()];

/// The linear system for the εⱼ.
#[derive(Clone)]
struct Balances {
    /// What each hat loses for a unit of each εⱼ.
    losses: DMatrix<f64>,
    /// What each hat gains with the solution as it is, by the rays of each replica.
    gains: [Tally; REPLICAS],
    /// How many rays ended under each hat.
    ends: Tally,
    steps: u64,
}

impl Balances {
    fn new() -> Self {
        Self { losses: DMatrix::zeros(HATS, HATS), gains: [Tally::zeros(); REPLICAS], ends: Tally::zeros(), steps: 0 }
    }

    fn add(&mut self, hats: &Hats, replica: usize, Exchange { ends, weight, sunlight }: &Exchange) {
        let around = ends.each_ref().map(|end| hats.at(end.point()));
        let warming = sunlight * ends[0].matter.receiving * ends[0].matter.coupling;
        around[0].iter().for_each(|&(row, test)| self.gains[replica][row] += test * warming);
        for (here, there) in [(0, 1), (1, 0)] {
            let (End { matter, .. }, End { matter: other, .. }) = (&ends[here], &ends[there]);
            let taken = weight * matter.receiving * matter.coupling;
            if taken == 0.0 {
                continue;
            }
            let sent = (other.extinction - other.scattering) * matter.field;
            let changes = [(here, sent * matter.coupling), (there, -other.returning * other.field * other.coupling)];
            for (row, test) in around[here] {
                self.ends[row] += test;
                self.gains[replica][row] += test * taken * (other.source() - sent);
            }
            for (end, change) in changes.into_iter().filter(|change| change.1 != 0.0) {
                for (column, trial) in around[end] {
                    let column = &mut self.losses.as_mut_slice()[column * HATS..][..HATS];
                    around[here].iter().for_each(|&(row, test)| column[row] += test * taken * trial * change);
                }
            }
        }
    }

    /// The εⱼ of each replica, as sums of the columns of `hats`.
    fn solve(&self, hats: &DMatrix<f64>) -> [Tally; REPLICAS] {
        // Each replica has its share of the rays that make the losses.
        let gains = DMatrix::from_fn(HATS, REPLICAS, |hat, replica| self.gains[replica][hat] * REPLICAS as f64);
        let (mut losses, mut gains) = (hats.tr_mul(&self.losses) * hats, hats.tr_mul(&gains));
        for (hat, ends) in hats.tr_mul(&self.ends).iter().enumerate() {
            // Rows differ by as many decades as the solution does. A hat with nothing under it gets no correction.
            let scale = Some(1.0 / losses.row(hat).amax()).filter(|scale| scale.is_finite()).unwrap_or(0.0);
            losses.row_mut(hat).scale_mut(scale);
            gains.row_mut(hat).scale_mut(scale);
            losses[(hat, hat)] += if scale > 0.0 { FEW / ends } else { 1.0 };
        }
        match losses.lu().solve(&gains).filter(|solved| solved.iter().all(|each| each.is_finite())) {
            Some(solved) => {
                std::array::from_fn(|replica| Tally::from_column_slice((hats * solved.column(replica)).as_slice()))
            }
            None => [Tally::zeros(); REPLICAS],
        }
    }
}

pub(crate) struct Feedback<'a> {
    scene: &'a Scene<'a>,
    hats: &'a Hats,
    /// `None` if nothing sends radiation back.
    launcher: Option<Launcher<'a>>,
    balances: Balances,
    /// The batches of each replica so far.
    batches: usize,
    pub corrections: Corrections,
}

impl<'a> Feedback<'a> {
    /// Starts with at least `rays` rays.
    pub fn new(scene: &'a Scene<'a>, hats: &'a Hats, rays: usize) -> Self {
        let (launcher, balances, corrections) =
            (Launcher::new(scene), Balances::new(), GRIDS.map(|_| [Tally::zeros(); REPLICAS]));
        let mut feedback = Self { scene, hats, launcher, balances, batches: 0, corrections };
        // Sobol's points are most even in powers of two.
        feedback.extend_to(rays.div_ceil(REPLICAS * BATCH).next_power_of_two());
        feedback
    }

    pub fn double(&mut self) {
        self.extend_to(2 * self.batches);
    }

    pub fn rays(&self) -> u64 {
        (self.batches * REPLICAS * BATCH) as u64
    }

    pub fn steps(&self) -> u64 {
        self.balances.steps
    }

    fn extend_to(&mut self, batches: usize) {
        let Some(launcher) = &self.launcher else { return };
        let task = |task: usize| {
            let (batch, replica, mut balances) = (task / REPLICAS, task % REPLICAS, Balances::new());
            for index in batch * BATCH..(batch + 1) * BATCH {
                if let Some(exchange) = launcher.launch(self.scene, replica, index, &mut balances.steps) {
                    balances.add(self.hats, replica, &exchange);
                }
            }
            balances
        };
        let tasks: Vec<usize> = (self.batches * REPLICAS..batches * REPLICAS).collect();
        // In rounds, so that few matrices are alive at once.
        for round in tasks.chunks(256) {
            for part in round.par_iter().copied().map(task).collect::<Vec<_>>() {
                self.balances.losses += part.losses;
                self.balances.gains.iter_mut().zip(part.gains).for_each(|(sum, part)| *sum += part);
                self.balances.ends += part.ends;
                self.balances.steps += part.steps;
            }
        }
        self.batches = batches;
        self.corrections = GRIDS.map(|side| self.balances.solve(&coarser(side)));
    }
}
