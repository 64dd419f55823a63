//! The course of a check: a first look at many points, then more at a shortlist of them, with rays wherever they sharpen the figure most.
//!
//! Each look has new rays at every point, and the figure is from the last alone. To keep the rays of the points that
//! looked right, and replace those of the others, would bias it.

use std::f64::consts::PI;

use rayon::prelude::*;

use crate::budget::{Budget, Next, Spent};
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
use crate::scene::Scene;
use crate::shortlist::shortlist;
use crate::walk::Ground;
use crate::{Fields, LIMIT, Measurement, Quantity, Run, Sample, Settings};

/// The rays of the first look for each one that the feedback starts with.
const RAYS_PER_EXCHANGE: usize = 16;

/// If all light came back, the feedback would get at least this share of the first look's work. With fewer rays, the
/// noise that it states of itself is not to be trusted.
const FOR_FEEDBACK: f64 = 0.2;

/// The rays that a point starts with for each one that is aimed, if it has something to aim at.
const RAYS_PER_AIMED: usize = 3;

/// The worst of many noisy points looks worse than it is. So if it is above the limit, it is traced again, with at least
/// so many times the rays that it started with; so many of the worst together, and so many times at most.
const CONFIRMING: usize = 8;
const SUSPECTS: usize = 3;
const HEARINGS: usize = 3;

/// A brief check has one point in so many.
const BRIEF: usize = 4;

/// If its first look is too noisy to tell, its second takes this many times the work. That halves the noise at least.
const SECOND_GLANCE: f64 = 4.0;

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
    let mut ground = Ground::new(run.mesh, |wall| fields.shift(wall));
    ground.rounding = hrad_mesh::Rounding::new(run.mesh, |wall| fields.is_smooth(wall));
    let mut scene = Scene::new(run, &ground, fields);
    let [lamps, lit] = lamps(&scene);
    let families = families(&scene, [&lamps[..], &lit, &openings(&scene)].concat());
    scene.lamps = lamps;
    let (hats, candidates) = (Hats::new(run.mesh), Candidates::new(run));
    let begin = |points: Vec<Point>| {
        let mut survey = Survey {
            scene: &scene,
            families: &families,
            hats: &hats,
            feedback: Feedback::new(&scene, &hats, points.len() * settings.rays / RAYS_PER_EXCHANGE),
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
    // A look at a few points tells what the rays cost here, and may be all that a brief check needs.
    let mut few = begin(candidates.draw(settings.points.div_ceil(BRIEF)));
    let steps = few.steps as f64 / few.points.len() as f64;
    let brief = if settings.brief { few.glance().map(|estimate| (estimate, few)) } else { None };
    let confirming = if brief.is_some() { settings.rays } else { CONFIRMING * settings.rays };
    let (estimate, mut survey) = brief.unwrap_or_else(|| {
        let budget = Budget::new(settings, scene.is_isotropic);
        let [first, kept] = budget.points(settings, steps);
        let mut survey = begin(candidates.draw(first));
        (survey.sharpen(&budget, kept), survey)
    });

    let causes = (estimate.rms > LIMIT && scene.is_isotropic)
        .then(|| causes(&scene, &families, &survey.points, &survey.gathered, &estimate, settings.rays));
    let misses = if scene.is_isotropic { survey.confirm(confirming) } else { estimate.misses.clone() };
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

impl Survey<'_> {
    fn look(&mut self) {
        self.looks += 1;
        let look = |(point, &rays)| gather(self.scene, self.families, self.hats, point, rays, self.looks);
        let gathered = self.points.par_iter().zip(&self.rays).map(look).collect();
        self.earlier = std::mem::replace(&mut self.gathered, gathered);
        self.traced += self.gathered.iter().map(|each| each.rays).sum::<u64>();
        self.steps += self.last_steps();
    }

    fn look_again(&mut self, estimate: &Estimate, variance: f64, steps: f64) {
        plan(&mut self.rays, &self.gathered, estimate, variance, steps);
        self.look();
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

    /// Keeps about `count` of the points of the first look.
    fn narrow(&mut self, count: usize) {
        let kept = shortlist(&self.estimate().misses, count);
        self.points = kept.iter().map(|&(at, weight)| Point { weight, ..self.points[at].clone() }).collect();
        self.gathered = kept.iter().map(|&(at, _)| self.gathered[at].clone()).collect();
        self.rays.truncate(kept.len());
    }

    /// Adds rays at `count` of the points until the figure is sharp, or the work that is allowed is spent.
    fn sharpen(&mut self, budget: &Budget, count: usize) -> Estimate {
        let share = |(point, each): (&Point, &Gathered)| point.weight * each.returned.sum() / each.intensity;
        let returned: f64 = self.points.iter().zip(&self.gathered).map(share).filter(|share| share.is_finite()).sum();
        while (1..(FOR_FEEDBACK * returned.min(1.0) * self.steps as f64) as u64).contains(&self.feedback.steps()) {
            self.feedback.double();
        }
        self.narrow(count);
        loop {
            let estimate = self.estimate();
            let [looks, last_look, feedback] =
                [self.steps, self.last_steps(), self.feedback.steps()].map(|it| it as f64);
            match budget.next(&estimate, Spent { looks, last_look, feedback, is_confirmed: self.looks > 1 }) {
                Next::Look { variance, steps } => self.look_again(&estimate, variance, steps),
                Next::DoubleFeedback => self.feedback.double(),
                Next::Stop => return estimate,
            }
        }
    }

    /// The figure, if one look or two show it to be below the limit.
    fn glance(&mut self) -> Option<Estimate> {
        let is_clear = |estimate: &Estimate| estimate.rms + estimate.noise < LIMIT;
        let first = self.estimate();
        if is_clear(&first) {
            return Some(first);
        }
        self.look_again(&first, 0.0, SECOND_GLANCE * self.last_steps() as f64);
        Some(self.estimate()).filter(is_clear)
    }
}
