//! How much work a check may take, and when its figure is sharp enough.
//!
//! Work is counted in steps, which are cells crossed, and never in time. So the result is the same on every run.

use fastrand::Rng;
use rayon::prelude::*;

use crate::estimate::Estimate;
use crate::points::{Candidates, Point};
use crate::posterior::NEGLIGIBLE;
use crate::scene::Scene;
use crate::{LIMIT, Settings, path};

/// The steps that the first look may take for each of its rays. Where rays are longer, it has fewer points.
const FIRST_STEPS: u64 = 150;

/// But it keeps this share of them.
const FEWEST_POINTS: f64 = 0.25;

/// The steps that the whole check may take, for each ray of the first look.
const ALL_STEPS: f64 = 150.0;

/// Where rays are long even so, it may take this share of the first look's instead.
const LONG_RAYS: f64 = 0.4;

/// While the rays leave more noise than this in the rms, the check may take more, as the square of the excess.
const BEARABLE: f64 = 0.001;

/// It may take this many times as much to settle whether the error is above the limit. For any other doubt that is the
/// most, and less where steps are dear.
const OVERTIME: f64 = 16.0;

/// But it is never less than this many first looks, which is the least that leaves room for a good second one.
const TWO_LOOKS: f64 = 5.0;

/// A step costs more as the mesh outgrows the processor's caches: by its first cost for every so many cells, up to
/// `UNCACHED` times as much.
const CACHED_CELLS: f64 = 1e5;
const UNCACHED: f64 = 3.0;

/// While its noise matters, the feedback keeps up with the last look by this share. Its chance swings would else end
/// the check, since a large figure needs less precision.
const PACE: f64 = 0.4;

/// A look takes between these multiples of the work of the one before. With less it would add nothing, and with more it
/// would trust the other's noise too far.
const GROWTH: [f64; 2] = [1.5, 8.0];

/// A look is planned to leave this share of the variance that would do, so that it seldom falls short.
const HEADROOM: f64 = 0.6;

/// A large error that is still in doubt may yet fall, so a look is planned for one of at most this.
const FALLEN: f64 = LIMIT / 3.0;

/// The check ends when the mean square is known to this share, which is half as much of the root.
const PRECISION: f64 = 0.5;

/// And when it is so many standard errors from the limit, or known to this share of it.
const SURE: f64 = 2.0;
const AT_LIMIT: f64 = 0.2;

/// A part of the variance that is less than this share of the rest, or of what would do, is not worth more rays.
const MINOR: f64 = 0.3;

/// The steps so far.
#[derive(Clone, Copy)]
pub(crate) struct Spent {
    pub looks: f64,
    pub last_look: f64,
    pub feedback: f64,
}

/// What to do next.
pub(crate) enum Next {
    /// Look again, to leave this variance in the mean square if so many steps allow.
    Look {
        variance: f64,
        steps: f64,
    },
    DoubleFeedback,
    Stop,
}

pub(crate) struct Budget {
    /// The steps that are always allowed, and the most overtime for a doubt that is not about the limit.
    usual: f64,
    overtime: f64,
    /// The factor on the variance that will do. Who asks for more rays wants a sharper figure too.
    finer: f64,
}

impl Budget {
    pub fn new(scene: &Scene, settings: Settings, first_look: f64) -> Self {
        let rays = |settings: Settings| (settings.points * settings.rays) as f64;
        let usual = (rays(settings) * ALL_STEPS / step_cost(scene)).max(LONG_RAYS * first_look);
        Self {
            usual,
            overtime: (OVERTIME / step_cost(scene)).max(TWO_LOOKS * first_look / usual),
            finer: (rays(Settings::default()) / rays(settings)).min(1.0),
        }
    }

    pub fn next(&self, estimate: &Estimate, Spent { looks, last_look, feedback }: Spent) -> Next {
        let (square, variance) = (estimate.rms.powi(2), estimate.feared());
        let (wanted, shared, own) = (self.finer * sharp(square), estimate.shared, variance - estimate.shared);
        let matters = feedback > 0.0 && shared > MINOR * own.max(self.finer * sharp(0.0));
        let undecided = (square - LIMIT * LIMIT).powi(2) < SURE * SURE * variance;
        let overtime = if undecided { OVERTIME } else { (estimate.noise / BEARABLE).powi(2).clamp(1.0, self.overtime) };
        let left = overtime * self.usual - looks - feedback;
        let can_look = own > MINOR * wanted && GROWTH[0] * last_look <= left;
        if matters && feedback < PACE * last_look {
            Next::DoubleFeedback
        } else if variance <= wanted {
            Next::Stop
        } else if matters && feedback <= left && (shared > own || !can_look) {
            Next::DoubleFeedback
        } else if can_look {
            let variance = HEADROOM * wanted.min(self.finer * sharp(FALLEN * FALLEN));
            Next::Look { variance, steps: left.min(GROWTH[1] * last_look) }
        } else {
            Next::Stop
        }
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
pub(crate) fn affordable_points(scene: &Scene, candidates: &Candidates, count: usize) -> Vec<Point> {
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
