//! How much work a check may take, and when its figure is sharp enough.
//!
//! Work is counted in steps, which are straight rays and samples of the fields, and never in time. So the result is the same on every run.

use crate::estimate::Estimate;
use crate::posterior::NEGLIGIBLE;
use crate::{LIMIT, Settings};

/// The steps that a check may take, for each of `points` times `rays`. Most end far sooner.
const STEPS: f64 = 300.0;

/// Beyond this share of them, the variance that will do grows with what is spent.
const USUAL: f64 = 0.12;

/// It may take this many times as much to settle whether the error is above the limit.
const OVERTIME: f64 = 2.5;

/// The first look has this many times the points that are kept. Where rays are long, both are fewer, so that it takes
/// this share of the steps at most.
const SCREENED: usize = 4;
const FIRST_LOOK: f64 = 0.25;

/// But this share of the points is always kept.
const FEWEST_POINTS: f64 = 0.35;

/// While its noise matters, the feedback keeps up with the last look by this share. Its chance swings would else end
/// the check, since a large figure needs less precision.
const PACE: f64 = 0.2;

/// Before the second look, the feedback is doubled while it alone is too noisy, until it has this share of the steps.
const FEEDBACK_FIRST: f64 = 0.15;

/// A look leaves this share of what is left to the feedback.
const RESERVED: f64 = 0.1;

/// And it is planned to leave at most this share of the last one's variance, since it replaces that one.
const WORTHWHILE: f64 = 0.3;

/// A look takes between these multiples of the work of the one before. With less it would add nothing, and with more it
/// would trust the other's noise too far.
const GROWTH: [f64; 2] = [1.5, 12.0];

/// A look is planned to leave this share of the variance that would do, so that it seldom falls short.
const HEADROOM: f64 = 0.9;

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
    /// Whether there has been more than one look.
    pub is_confirmed: bool,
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
    steps: f64,
    /// The factor on the variance that will do. Who asks for more rays wants a sharper figure too.
    finer: f64,
    /// Whether a warning hangs on the figure.
    decides: bool,
}

impl Budget {
    pub fn new(settings: Settings, decides: bool) -> Self {
        let rays = |settings: Settings| (settings.points * settings.rays) as f64;
        Self { steps: STEPS * rays(settings), finer: (rays(Settings::default()) / rays(settings)).min(1.0), decides }
    }

    /// How many points the first look has, and how many of them are kept, if one takes so many `steps`.
    pub fn points(&self, settings: Settings, steps: f64) -> [usize; 2] {
        let fewest = (FEWEST_POINTS * settings.points as f64).ceil() as usize;
        let affordable = (FIRST_LOOK * self.steps / steps) as usize;
        let first = affordable.clamp(fewest, SCREENED * settings.points);
        [first, (first / 2).clamp(fewest, settings.points)]
    }

    pub fn next(&self, estimate: &Estimate, Spent { looks, last_look, feedback, is_confirmed }: Spent) -> Next {
        let (square, variance) = (estimate.rms.powi(2), estimate.feared());
        let lenience = ((looks + feedback) / (USUAL * self.steps)).max(1.0);
        let (wanted, shared, own) = (lenience * self.sharp(square), estimate.shared, variance - estimate.shared);
        let matters = feedback > 0.0 && shared > MINOR * own.max(self.sharp(0.0));
        let undecided = self.decides
            && is_confirmed
            && (estimate.rms - LIMIT).abs() < SURE * estimate.noise.max(variance.sqrt() / (4.0 * LIMIT));
        let left = self.steps * if undecided { OVERTIME } else { 1.0 } - looks - feedback;
        let can_look = own > MINOR * wanted && GROWTH[0] * last_look <= left;
        let is_sharp = is_confirmed && variance <= wanted;
        let is_behind = feedback < PACE * last_look || (!is_sharp && (shared > own || !can_look));
        let comes_first =
            !is_confirmed && estimate.lasting > wanted && (1.0..FEEDBACK_FIRST * self.steps).contains(&feedback);
        if comes_first || (matters && is_behind && feedback <= left) {
            Next::DoubleFeedback
        } else if !is_confirmed || (can_look && !is_sharp) {
            let variance = (HEADROOM * wanted.min(self.sharp(if self.decides { FALLEN } else { LIMIT }.powi(2))))
                .min(WORTHWHILE * own);
            let steps = if feedback > 0.0 { (1.0 - RESERVED) * left } else { left };
            Next::Look { variance, steps: steps.clamp(GROWTH[0] * last_look, GROWTH[1] * last_look) }
        } else {
            Next::Stop
        }
    }

    /// The variance with which a mean square is known well enough.
    fn sharp(&self, square: f64) -> f64 {
        let to_decide = ((square - LIMIT * LIMIT).abs() / SURE).max(AT_LIMIT * LIMIT * LIMIT);
        let to_state = PRECISION * square.max(NEGLIGIBLE * NEGLIGIBLE);
        self.finer * if self.decides { to_state.min(to_decide) } else { to_state }.powi(2)
    }
}
