//! The course of a check: a first look at all points, then more rays wherever they sharpen the figure most.
//!
//! Work is counted in steps, which are cells crossed, and never in time. So the result is the same on every run.

use std::f64::consts::PI;

use fastrand::Rng;
use rayon::prelude::*;

use crate::causes::causes;
use crate::estimate::{Estimate, Miss};
use crate::feedback::Feedback;
use crate::gather::{Gathered, gather};
use crate::hats::Hats;
use crate::lamps::Lamps;
use crate::points::{Candidates, Point};
use crate::scene::Scene;
use crate::{Fields, LIMIT, Measurement, Quantity, Run, Sample, Settings, path};

/// The steps that the first look may take for each of its rays. Where rays are longer, it has fewer points.
const FIRST_STEPS: u64 = 120;

/// But it keeps this share of them.
const FEWEST_POINTS: f64 = 0.25;

/// The steps that the whole check may take, for each ray of the first look.
const ALL_STEPS: f64 = 150.0;

/// While the rays leave more noise than this in the rms, the check may take more, as the square of the excess.
const BEARABLE: f64 = 0.0015;

/// It may take this many times as much at most, and always to settle whether the error is above the limit.
const OVERTIME: f64 = 8.0;

/// A step costs more as the mesh outgrows the processor's caches: by its first cost for every so many cells, up to
/// `UNCACHED` times as much.
const CACHED_CELLS: f64 = 1e5;
const UNCACHED: f64 = 3.0;

/// The rays of the first look for each one that the feedback starts with.
const RAYS_PER_EXCHANGE: usize = 5;

/// If all light came back, the feedback would get at least this share of the first look's work. With fewer rays, the
/// noise that it states of itself is not to be trusted.
const FOR_FEEDBACK: f64 = 0.5;

/// A point that is looked at again gets this many times the rays.
const GROWTH: usize = 4;

/// So many points are looked at again together. The worst always are, since a point whose rays all missed a source
/// looks both wrong and sure.
const TOGETHER: usize = 8;

/// The check ends when the mean square is known to this share, which is half as much of the root.
const PRECISION: f64 = 0.5;

/// Errors below this are not told apart.
const NEGLIGIBLE: f64 = 0.005;

/// A brief check has one point in so many.
const BRIEF: usize = 4;

struct Survey<'a> {
    lamps: &'a Lamps,
    hats: &'a Hats,
    points: Vec<Point>,
    /// The rays asked for at each point, and what they found.
    rays: Vec<usize>,
    gathered: Vec<Gathered>,
    /// All the rays and steps so far, but the feedback's.
    traced: u64,
    steps: u64,
}

pub(crate) fn measure(run: &Run, fields: &dyn Fields, settings: Settings) -> Measurement {
    let scene = Scene::new(run, fields);
    let (lamps, hats, candidates) = (Lamps::new(&scene), Hats::new(run.mesh), Candidates::new(run));
    let begin = |settings: Settings| {
        let points = affordable_points(&scene, &candidates, settings.points);
        let (rays, gathered) = (vec![settings.rays; points.len()], Vec::new());
        let mut survey = Survey { lamps: &lamps, hats: &hats, points, rays, gathered, traced: 0, steps: 0 };
        survey.gathered = survey.look(&scene, &Vec::from_iter(0..survey.points.len()));
        (survey, Feedback::new(&scene, &hats, settings.points * settings.rays / RAYS_PER_EXCHANGE))
    };
    let brief = settings.brief.then(|| {
        let (mut survey, feedback) = begin(Settings { points: settings.points.div_ceil(BRIEF), ..settings });
        survey.traced += feedback.rays();
        (Estimate::new(&survey.points, &survey.gathered, &feedback.corrections), survey)
    });
    let (estimate, survey) =
        brief.filter(|(estimate, _)| estimate.rms() + estimate.noise() < LIMIT).unwrap_or_else(|| {
            let (mut survey, feedback) = begin(settings);
            (survey.sharpen(&scene, feedback, settings.points * settings.rays), survey)
        });

    let causes = (estimate.rms() > LIMIT)
        .then(|| causes(&scene, &lamps, &survey.points, &survey.gathered, &estimate, settings.rays));
    let sample = |(point, miss): (&Point, &Miss)| {
        let unit = if point.quantity == Quantity::Irradiation { PI } else { 1.0 };
        Sample {
            point: run.mesh.vertices[point.vertex as usize],
            quantity: point.quantity,
            value: unit * point.value,
            traced: unit * miss.traced,
            noise: unit * miss.scale * miss.noise(),
            error: miss.proven(),
        }
    };
    let mut samples: Vec<Sample> = survey.points.iter().zip(&estimate.misses).map(sample).collect();
    samples.sort_by(|a, b| b.error.abs().total_cmp(&a.error.abs()));
    let rms = estimate.rms();
    Measurement {
        rms,
        max: samples.first().map_or(0.0, |worst| worst.error.abs()).max(rms),
        noise: estimate.noise(),
        rays: survey.traced,
        samples,
        causes,
    }
}

/// The points that are asked for, or fewer if a few rays from each turn out long.
fn affordable_points(scene: &Scene, candidates: &Candidates, count: usize) -> Vec<Point> {
    const TRIALS: u64 = 4;
    let points = candidates.draw(count);
    let trial = |point: &Point| {
        let mut random = Rng::with_seed(crate::seed([point.key, 0]));
        let ray = |_| {
            let direction = point.directions.at([random.f64(), random.f64()]);
            path::trace(scene, &point.spot, direction, &mut random).steps
        };
        (0..TRIALS).map(ray).sum::<u64>()
    };
    let steps: u64 = points.par_iter().map(trial).sum();
    match (FIRST_STEPS * TRIALS * count as u64) as f64 / steps as f64 {
        share if share >= 1.0 => points,
        share => candidates.draw((share.max(FEWEST_POINTS) * points.len() as f64).ceil() as usize),
    }
}

impl Survey<'_> {
    fn look(&mut self, scene: &Scene, chosen: &[usize]) -> Vec<Gathered> {
        let look = |&index: &usize| gather(scene, self.lamps, self.hats, &self.points[index], self.rays[index]);
        let gathered: Vec<Gathered> = chosen.par_iter().map(look).collect();
        self.traced += gathered.iter().map(|each| each.rays).sum::<u64>();
        self.steps += gathered.iter().map(|each| each.steps).sum::<u64>();
        gathered
    }

    /// The new rays take the place of the old, which were picked for what they happened to find.
    fn look_again(&mut self, scene: &Scene, chosen: &[usize]) {
        chosen.iter().for_each(|&index| self.rays[index] *= GROWTH);
        for (&index, gathered) in chosen.iter().zip(self.look(scene, chosen)) {
            self.gathered[index] = gathered;
        }
    }

    /// The few points with most `merit` above 0.
    fn best(&self, merit: impl Fn(usize) -> f64) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.points.len()).filter(|&index| merit(index) > 0.0).collect();
        order.sort_by(|&a, &b| merit(b).total_cmp(&merit(a)));
        order.truncate(TOGETHER);
        order
    }

    /// Adds rays until the figure is sharp, or the work that `rays` rays stand for is spent.
    fn sharpen(&mut self, scene: &Scene, mut feedback: Feedback, rays: usize) -> Estimate {
        let share = |(point, each): (&Point, &Gathered)| point.weight * each.returned.sum() / each.intensity;
        let returned: f64 = self.points.iter().zip(&self.gathered).map(share).filter(|share| share.is_finite()).sum();
        while (1..(FOR_FEEDBACK * returned.min(1.0) * self.steps as f64) as u64).contains(&feedback.steps()) {
            feedback.double();
        }
        let first = Estimate::new(&self.points, &self.gathered, &feedback.corrections);
        self.look_again(scene, &self.best(|index| first.misses[index].proven().abs() - NEGLIGIBLE));
        let step_cost = (1.0 + scene.mesh.tetrahedra.len() as f64 / CACHED_CELLS).min(UNCACHED);
        loop {
            let estimate = Estimate::new(&self.points, &self.gathered, &feedback.corrections);
            let (square, doubt) = (estimate.square, estimate.doubt());
            let undecided = (square - LIMIT * LIMIT).abs() < 2.0 * doubt;
            let overtime =
                if undecided { OVERTIME } else { (estimate.noise() / BEARABLE).powi(2).clamp(1.0, OVERTIME) };
            let allowed = (rays as f64 * ALL_STEPS * overtime / step_cost) as u64;
            let left = allowed.saturating_sub(self.steps + feedback.steps());
            let cost = |index: usize| GROWTH as u64 * self.gathered[index].steps;
            let worth = |index: usize| estimate.misses[index].doubt() / cost(index) as f64;
            let mut chosen = self.best(|index| if cost(index) <= left { worth(index) } else { 0.0 });
            while chosen.iter().map(|&index| cost(index)).sum::<u64>() > left {
                chosen.pop();
            }
            // Twice the rays take half the variance away.
            let doubling =
                (1..=left).contains(&feedback.steps()).then(|| 0.5 * estimate.shared / feedback.steps() as f64);
            let blurred = doubt > PRECISION * square.max(NEGLIGIBLE * NEGLIGIBLE);
            if blurred && doubling.is_some_and(|gain| gain > chosen.last().map_or(0.0, |&index| worth(index))) {
                feedback.double();
            } else if blurred && !chosen.is_empty() {
                self.look_again(scene, &chosen);
            } else {
                self.traced += feedback.rays();
                return estimate;
            }
        }
    }
}
