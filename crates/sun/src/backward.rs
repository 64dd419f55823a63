//! The beam at points, by rays toward the sun and its images.

use std::sync::OnceLock;

use rayon::prelude::*;

use crate::forward::Tally;
use crate::mirrors::same;
use crate::scene::MOST_PASSES;
use crate::walk::{Frame, Place};
use crate::{Boundary, Light, Scene, Target, Vector};

/// No light is left of a ray at this share.
pub(crate) const DARK: f64 = 1e-13;
/// A sun this near the horizon would take rays through periodic walls almost without end. After so many of those, and above
/// every obstacle, the air is taken as level layers.
const GRAZING: (f64, usize) = (0.02, 8);
/// Targets in one task.
const CHUNK: usize = 64;

/// The beam from one direction, with a unit of flux across it.
pub struct Beam<'a> {
    pub(crate) scene: &'a Scene<'a>,
    /// Toward the sun, and toward its images.
    pub(crate) frames: Vec<Frame>,
    complete: bool,
    /// If not, what the mirrors leave in the hats, once it is known.
    pub(crate) glare: OnceLock<Tally>,
}

/// The beam at some points of the walls.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Landing {
    /// The power per unit area that arrives from the medium's side.
    pub arriving: Light,
    /// Whether each faces the sun itself with no wall in between, however thick the air.
    pub unshaded: Vec<bool>,
}

impl Scene<'_> {
    /// The beam of a sun that is along this unit vector.
    ///
    /// # Panics
    /// If it is not above the horizon.
    pub fn beam(&self, toward: [f64; 3]) -> Beam<'_> {
        assert!(toward[2] > 0.0, "the sun is up");
        let (frames, complete) = self.images(toward.into());
        Beam { scene: self, frames, complete, glare: OnceLock::new() }
    }
}

impl Beam<'_> {
    /// Whether values at points have all the sun's images. If mirrors make too many, as curved ones do, all mirrored
    /// light at a point is taken from its means over the hats around.
    pub fn is_complete(&self) -> bool {
        self.complete
    }

    /// At each target, the flux across the beam and across its reflections. That is 4π times the mean intensity.
    pub fn flux(&self, targets: &[Target]) -> Light {
        let glare = self.glare();
        let flux = |target: &Target, depths: &mut [f64], light: &mut [f64]| {
            glare.iter().for_each(|glare| glare.add_flux(target, light));
            self.add(target.place, |_| 1.0, depths, light)
        };
        self.at_each(targets, flux).0
    }

    /// The beam on the walls at some targets.
    pub fn landing(&self, targets: &[Target]) -> Landing {
        let glare = self.glare();
        let (arriving, unshaded) = self.at_each(targets, |target, depths, light| {
            glare.iter().for_each(|glare| glare.add_arriving(target, light));
            self.add(target.place, |direction| target.normal.dot(direction), depths, light)
        });
        Landing { arriving, unshaded }
    }

    /// The power per unit area that enters at some targets, each of which is on an open or a continued wall.
    pub fn entering(&self, targets: &[(Target, Boundary)]) -> Light {
        let enter = |(target, boundary): &(Target, Boundary), depths: &mut [f64], light: &mut [f64]| {
            self.enter(target.place, *boundary, -target.normal.dot(&self.sun()), depths, light);
            false
        };
        self.at_each(targets, enter).0
    }

    fn at_each<T: Sync>(
        &self,
        targets: &[T],
        trace: impl Fn(&T, &mut [f64], &mut [f64]) -> bool + Sync,
    ) -> (Light, Vec<bool>) {
        let bands = self.scene.bands();
        let mut light = Light::dark(targets.len(), bands);
        let tasks = light.values.par_chunks_mut(bands).zip(targets).with_min_len(CHUNK);
        let found = tasks.map_init(|| self.depths(), |depths, (light, target)| trace(target, depths, light)).collect();
        self.scene.air.dim(self.sun().z, &mut light);
        (light, found)
    }

    pub(crate) fn sun(&self) -> Vector {
        self.frames[0].along
    }

    /// Room for a ray's optical depths.
    pub(crate) fn depths(&self) -> Vec<f64> {
        vec![0.0; self.scene.air.fields.len()]
    }

    /// Sets `light` to `factor` times the flux that enters at a place of a wall, if the factor is above 0.
    pub(crate) fn enter(&self, place: Place, boundary: Boundary, factor: f64, depths: &mut [f64], light: &mut [f64]) {
        depths.fill(0.0);
        if boundary == Boundary::Continued && factor > 0.0 {
            self.scene.slant(place, self.sun(), depths);
        }
        light
            .iter_mut()
            .zip(self.scene.air.passing(depths))
            .for_each(|(light, share)| *light = factor.max(0.0) * share);
    }

    /// Adds to `light` the flux from each direction times its `weight`, if that is above 0. Returns whether the sun itself
    /// is among them.
    pub(crate) fn add(
        &self,
        place: Place,
        weight: impl Fn(&Vector) -> f64,
        depths: &mut [f64],
        light: &mut [f64],
    ) -> bool {
        let mut unshaded = false;
        for frame in &self.frames {
            let weight = weight(&frame.along);
            if let Some((reflectance, reflections)) =
                (weight > 0.0).then(|| self.trace(place, *frame, depths)).flatten()
            {
                let passing = self.scene.air.passing(depths);
                light.iter_mut().zip(passing).for_each(|(light, share)| *light += weight * reflectance * share);
                unshaded |= reflections == 0;
            }
        }
        unshaded
    }

    /// If a ray reaches the sun, the product of its mirrors' reflectances and their number. `depths` then has its own.
    fn trace(&self, mut place: Place, mut frame: Frame, depths: &mut [f64]) -> Option<(f64, usize)> {
        let (scene, sun) = (self.scene, self.sun());
        let (mut reflectance, mut reflections) = (1.0, 0);
        depths.fill(0.0);
        for pass in 0..MOST_PASSES {
            let is_sunward = same(&frame.along, &sun);
            let reach = if is_sunward { (scene.ceiling - place.point(scene.mesh).z) / sun.z } else { f64::INFINITY };
            let face;
            (face, place) =
                if reach < 0.0 { (None, place) } else { scene.measure(place, (&frame, reach), 1.0, depths)? };
            let Some(face) = face else { break };
            let is_dark = || scene.air.passing(depths).all(|share| reflectance * share < DARK);
            match scene.boundary(face) {
                Boundary::Open if is_sunward => return Some((reflectance, reflections)),
                Boundary::Continued if is_sunward => break,
                Boundary::Periodic => {
                    let is_free = is_sunward && place.point(scene.mesh).z > scene.summit;
                    if is_free && (sun.z < GRAZING.0 && pass >= GRAZING.1 || is_dark()) {
                        break;
                    }
                    place = scene.across(face, place)?;
                }
                Boundary::Mirror(mean) if self.complete && reflections < scene.reflections && !is_dark() => {
                    let share;
                    (share, place, frame) = scene.reflect((face, mean), place, &frame);
                    (reflectance, reflections) = (reflectance * share, reflections + 1);
                }
                _ => return None,
            }
            if pass + 1 == MOST_PASSES {
                return None;
            }
        }
        scene.slant(place, sun, depths);
        Some((reflectance, reflections))
    }
}
