//! The beam's own part of what a point receives.

use fastrand::Rng;

use crate::points::Point;
use crate::scene::Scene;
use crate::space::Vector;
use crate::sun::{Position, Quadrature};

/// Up to so many positions of the sun are all traced. Of more, each look draws some.
const FEW: usize = 16;

/// A point that this angle, in radians, takes across a shadow's edge lies on it. The tilts by it are along no axis.
const EDGE: f64 = 1e-5;
const TILTS: [[f64; 3]; 4] = [[0.9, 0.7, 0.8], [-0.7, 0.8, -0.9], [0.8, -0.9, -0.7], [-0.9, -0.7, 0.8]];

/// Gauss's two points, in so many parts of each stretch that a jump of the extinction is placed to a tenth of a cell.
const FINE: Quadrature = Quadrature { parts: 3, share: 0.211_324_865_405_187 };

/// `N` independent values of it, from about `rays` rays in all.
pub(crate) fn direct<const N: usize>(
    scene: &Scene,
    point: &Point,
    rays: usize,
    random: &mut Rng,
    steps: &mut u64,
) -> [f64; N] {
    let Some(course) = &scene.course else { return [0.0; N] };
    let bands = scene.spectrum.sunlit();
    let mut unit = |position: &Position, quadrature: Quadrature| {
        let place = (&point.spot, point.directions);
        bands.iter().map(|&band| course.intensity((scene, band), place, position, quadrature, steps)).sum::<f64>()
    };
    if course.positions.len() > FEW {
        let count = rays.div_ceil(N);
        let mut draw = |index: usize| {
            let position = course.draw((index as f64 + random.f64()) / count as f64);
            unit(position, Quadrature { parts: 1, share: random.f64() })
        };
        return [(); N].map(|()| course.flux() * (0..count).map(&mut draw).sum::<f64>() / count as f64);
    }
    // On a shadow's edge the beam has no one value, and any between those on its two sides is right.
    let (mut least, mut most) = (0.0, 0.0);
    for position in &course.positions {
        let found = TILTS.map(|tilt| position.flux * unit(&course.nudged(position, Vector::from(tilt) * EDGE), FINE));
        least += found.into_iter().fold(f64::INFINITY, f64::min);
        most += found.into_iter().fold(0.0, f64::max);
    }
    [point.beam.max(least).min(most); N]
}
