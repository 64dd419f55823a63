//! The course of a check: a first look at all points, then more with rays wherever they sharpen the figure most.
//!
//! Each look has new rays at every point, and the figure is from the last alone. To keep the rays of the points that
//! looked right, and replace those of the others, would bias it.
//!
//! Work is counted in steps, which are cells crossed, and never in time. So the result is the same on every run.

use std::f64::consts::PI;

use fastrand::Rng;
use rayon::prelude::*;

use crate::causes::causes;
use crate::estimate::{Estimate, Miss};
use crate::feedback::Feedback;
use crate::gather::{Both, Gathered, gather};
use crate::hats::Hats;
use crate::images::{Family, families};
use crate::lamps::lamps;
use crate::openings::openings;
use crate::plan::plan;
use crate::points::{Candidates, Point};
use crate::posterior::NEGLIGIBLE;
use crate::scene::Scene;
use crate::{Fields, LIMIT, Measurement, Quantity, Run, Sample, Settings, path};

/// The steps that the first look may take for each of its rays. Where rays are longer, it has fewer points.
const FIRST_STEPS: u64 = 150;

/// But it keeps this share of them.
const FEWEST_POINTS: f64 = 0.25;

/// The steps that the whole check may take, for each ray of the first look.
const ALL_STEPS: f64 = 150.0;

/// Where rays are long even so, it may take this share of the first look's instead. A second one is then within reach.
const LONG_RAYS: f64 = 0.4;

/// While the rays leave more noise than this in the rms, the check may take more, as the square of the excess.
const BEARABLE: f64 = 0.002;

/// It may take this many times as much at most, and always to settle whether the error is above the limit.
const OVERTIME: f64 = 16.0;

/// A step costs more as the mesh outgrows the processor's caches: by its first cost for every so many cells, up to
/// `UNCACHED` times as much.
const CACHED_CELLS: f64 = 1e5;
const UNCACHED: f64 = 3.0;

/// The rays of the first look for each one that the feedback starts with.
const RAYS_PER_EXCHANGE: usize = 5;

/// If all light came back, the feedback would get at least this share of the first look's work. With fewer rays, the
/// noise that it states of itself is not to be trusted.
const FOR_FEEDBACK: f64 = 0.5;

/// While that noise matters, the feedback keeps up with the last look by this share. Its chance swings would else end
/// the check, since a large figure needs less precision.
const PACE: f64 = 0.2;

/// The rays that a point starts with for each one that is aimed, if it has something to aim at.
const RAYS_PER_AIMED: usize = 3;

/// A look takes between these multiples of the work of the one before. With less it would add nothing, and with more it
/// would trust the other's noise too far.
const GROWTH: [f64; 2] = [1.5, 8.0];

/// A look is planned to leave this share of the variance that would do, so that it seldom falls short.
const HEADROOM: f64 = 0.6;

/// The check ends when the mean square is known to this share, which is half as much of the root.
const PRECISION: f64 = 0.5;

/// And when it is so many standard errors from the limit, or known to this share of it.
const SURE: f64 = 2.0;
const AT_LIMIT: f64 = 0.2;

/// A part of the variance that is less than this share of the rest, or of what would do, is not worth more rays.
const MINOR: f64 = 0.3;

/// The worst of many noisy points looks worse than it is. So if it is above the limit, it is traced again, with at least
/// so many times the rays that it started with; so many of the worst together, and so many times at most.
const CONFIRMING: usize = 8;
const SUSPECTS: usize = 3;
const HEARINGS: usize = 3;

/// A brief check has one point in so many.
const BRIEF: usize = 4;

struct Survey<'a> {
    scene: &'a Scene<'a>,
    families: &'a [Family],
    hats: &'a Hats,
    feedback: Feedback<'a>,
    points: Vec<Point>,
    /// The rays asked for at each point, and what the last two looks found.
    rays: Vec<Both<usize>>,
    gathered: Vec<Gathered>,
    earlier: Vec<Gathered>,
    /// The looks so far, and their rays and steps.
    looks: u64,
    traced: u64,
    steps: u64,
}

pub(crate) fn measure(run: &Run, fields: &dyn Fields, settings: Settings) -> Measurement {
    let mut scene = Scene::new(run, fields);
    let [lamps, lit] = lamps(&scene);
    let families = families(&scene, [&lamps[..], &lit, &openings(&scene)].concat());
    scene.lamps = lamps;
    let (hats, candidates) = (Hats::new(run.mesh), Candidates::new(run));
    let begin = |settings: Settings| {
        let points = affordable_points(&scene, &candidates, settings.points);
        let mut survey = Survey {
            scene: &scene,
            families: &families,
            hats: &hats,
            feedback: Feedback::new(&scene, &hats, settings.points * settings.rays / RAYS_PER_EXCHANGE),
            rays: vec![[settings.rays, settings.rays.div_ceil(RAYS_PER_AIMED)]; points.len()],
            points,
            gathered: Vec::new(),
            earlier: Vec::new(),
            looks: 0,
            traced: 0,
            steps: 0,
        };
        survey.look();
        survey
    };
    let brief = settings.brief.then(|| {
        let survey = begin(Settings { points: settings.points.div_ceil(BRIEF), ..settings });
        (survey.estimate(), survey)
    });
    let brief = brief.filter(|(estimate, _)| estimate.rms + estimate.noise < LIMIT);
    let confirming = if brief.is_some() { settings.rays } else { CONFIRMING * settings.rays };
    let (estimate, mut survey) = brief.unwrap_or_else(|| {
        let mut survey = begin(settings);
        (survey.sharpen(settings.points * settings.rays), survey)
    });

    let causes = (estimate.rms > LIMIT)
        .then(|| causes(&scene, &families, &survey.points, &survey.gathered, &estimate, settings.rays));
    let misses = survey.confirm(confirming);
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
    let mut samples: Vec<Sample> = survey.points.iter().zip(&misses).map(sample).collect();
    samples.sort_by(|a, b| b.error.abs().total_cmp(&a.error.abs()));
    let rms = estimate.rms;
    Measurement {
        rms,
        max: samples.first().map_or(0.0, |worst| worst.error.abs()).max(rms),
        noise: estimate.noise,
        rays: survey.traced + survey.feedback.rays(),
        samples,
        causes,
    }
}

/// The variance with which a mean square is known well enough.
fn sharp(square: f64) -> f64 {
    let to_decide = ((square - LIMIT * LIMIT).abs() / SURE).max(AT_LIMIT * LIMIT * LIMIT);
    (PRECISION * square.max(NEGLIGIBLE * NEGLIGIBLE)).min(to_decide).powi(2)
}

fn step_cost(scene: &Scene) -> f64 {
    (1.0 + scene.mesh.tetrahedra.len() as f64 / CACHED_CELLS).min(UNCACHED)
}

/// The points that are asked for, or fewer if a few rays from each turn out long.
fn affordable_points(scene: &Scene, candidates: &Candidates, count: usize) -> Vec<Point> {
    const TRIALS: u64 = 4;
    let points = candidates.draw(count);
    let trial = |point: &Point| {
        let mut random = Rng::with_seed(crate::seed([point.key, 0]));
        let ray = |_| {
            let direction = point.directions.at([random.f64(), random.f64()]);
            path::trace(scene, point, direction, &mut random).steps
        };
        (0..TRIALS).map(ray).sum::<u64>()
    };
    let steps: u64 = points.par_iter().map(trial).sum();
    match (FIRST_STEPS * TRIALS * count as u64) as f64 / (steps as f64 * step_cost(scene)) {
        share if share >= 1.0 => points,
        share => candidates.draw((share.max(FEWEST_POINTS) * points.len() as f64).ceil() as usize),
    }
}

impl Survey<'_> {
    fn look(&mut self) {
        self.looks += 1;
        let look = |(point, &rays)| gather(self.scene, self.families, self.hats, point, rays, self.looks);
        let gathered = self.points.par_iter().zip(&self.rays).map(look).collect();
        self.earlier = std::mem::replace(&mut self.gathered, gathered);
        self.traced += self.gathered.iter().map(|each| each.rays).sum::<u64>();
        self.steps += self.last_steps();
    }

    fn last_steps(&self) -> u64 {
        self.gathered.iter().flat_map(|each| each.steps).sum()
    }

    fn estimate(&self) -> Estimate {
        Estimate::new(&self.points, &self.gathered, &self.earlier, &self.feedback.corrections)
    }

    /// Each point's miss, with new `rays` at those that would be named as the worst. The rms must not be taken from these.
    fn confirm(&mut self, rays: usize) -> Vec<Miss> {
        let (mut misses, mut heard) = (self.estimate().misses, Vec::new());
        for _ in 0..HEARINGS {
            let mut order = Vec::from_iter((0..misses.len()).filter(|&at| misses[at].proven().abs() > LIMIT));
            order.sort_by(|&a, &b| misses[b].proven().abs().total_cmp(&misses[a].proven().abs()));
            let suspects: Vec<usize> = order.into_iter().take_while(|at| !heard.contains(at)).take(SUSPECTS).collect();
            let look = |&at: &usize| {
                let rays = self.rays[at].map(|planned| planned.max(rays));
                gather(self.scene, self.families, self.hats, &self.points[at], rays, self.looks + 1)
            };
            for (&at, gathered) in suspects.iter().zip(suspects.par_iter().map(look).collect::<Vec<_>>()) {
                self.traced += gathered.rays;
                self.gathered[at] = gathered;
            }
            heard.extend(suspects);
            misses = self.estimate().misses;
        }
        misses
    }

    /// Adds rays until the figure is sharp, or the work that `rays` rays stand for is spent.
    fn sharpen(&mut self, rays: usize) -> Estimate {
        let share = |(point, each): (&Point, &Gathered)| point.weight * each.returned.sum() / each.intensity;
        let returned: f64 = self.points.iter().zip(&self.gathered).map(share).filter(|share| share.is_finite()).sum();
        while (1..(FOR_FEEDBACK * returned.min(1.0) * self.steps as f64) as u64).contains(&self.feedback.steps()) {
            self.feedback.double();
        }
        let usual = (rays as f64 * ALL_STEPS / step_cost(self.scene)).max(LONG_RAYS * self.steps as f64);
        loop {
            let estimate = self.estimate();
            let (square, variance) = (estimate.rms.powi(2), estimate.feared());
            let wanted = sharp(square);
            let (feedback, last) = (self.feedback.steps() as f64, self.last_steps() as f64);
            let (shared, own) = (estimate.shared, variance - estimate.shared);
            let matters = feedback > 0.0 && shared > MINOR * own.max(sharp(0.0));
            if matters && feedback < PACE * last {
                self.feedback.double();
                continue;
            }
            if variance <= wanted {
                return estimate;
            }
            let undecided = (square - LIMIT * LIMIT).powi(2) < SURE * SURE * variance;
            let overtime = if undecided { OVERTIME } else { (estimate.noise / BEARABLE).powi(2).clamp(1.0, OVERTIME) };
            let left = overtime * usual - self.steps as f64 - feedback;
            let can_look = own > MINOR * wanted && GROWTH[0] * last <= left;
            if matters && feedback <= left && (shared > own || !can_look) {
                self.feedback.double();
            } else if can_look {
                // An error above the limit that is still in doubt may yet fall.
                let wanted = HEADROOM * wanted.min((PRECISION * LIMIT * LIMIT).powi(2));
                plan(&mut self.rays, &self.gathered, &estimate, wanted, left.min(GROWTH[1] * last));
                self.look();
            } else {
                return estimate;
            }
        }
    }
}
