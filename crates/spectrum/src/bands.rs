//! Each band's Planck integrals, tabulated against temperature.

use std::f64::consts::LN_2;

use crate::ladder::Ladder;
use crate::moments::{self, LOWEST_OCTAVE, NODES, PER_OCTAVE};
use crate::planck;
use crate::spectrum::Spectrum;

/// Frequency nodes between two temperature nodes. The grids line up, so hν/kT takes few distinct values.
const STRIDE: usize = 4;
/// The spacing of the temperature nodes in ln T.
const STEP: f64 = LN_2 * STRIDE as f64 / PER_OCTAVE as f64;
/// The table runs from 1 K to 2²⁴ K. Beyond its ends the spectrum keeps the shape that it has there.
const TEMPERATURES: usize = 24 * PER_OCTAVE / STRIDE + 1;
/// A Planck mean of κ below this share of its largest value is so far in Wien's tail that the grid cannot follow it.
const FAINTEST: f64 = 1e-30;

/// A spectrum on a ladder: the levels that it reaches, and the thermal emission that goes with each.
///
/// With w the weight of a band's level at κ(ν), the band has the *plain* emission ∫ w B_ν dν, from which J and the
/// flux follow, and the *weighted* emission ∫ κ w B_ν dν, from which the energy balance follows.
#[derive(Clone, Debug)]
pub struct Bands {
    pub(crate) spectrum: Spectrum,
    pub(crate) ladder: Ladder,
    pub(crate) rungs: Vec<usize>,
    levels: Vec<f64>,
    /// Each band's share of the plain and of the weighted total.
    shares: [Vec<Curve>; 2],
    /// The logarithm of the weighted total.
    total: Curve,
    /// ln T at the curves' first node.
    origin: f64,
    absorbs: bool,
}

/// Matter at one temperature, located in the tables of [`Bands`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Thermal {
    cell: usize,
    along: f64,
    temperature: f64,
    weighted: f64,
}

impl Thermal {
    /// The temperature, in kelvin.
    pub fn temperature(&self) -> f64 {
        self.temperature
    }

    /// ∫ κ B_ν dν. If κ is zero throughout, this is ∫ B_ν dν: see [`Bands::absorbs`].
    pub fn weighted(&self) -> f64 {
        self.weighted
    }
}

/// A part of the spectrum.
#[derive(Clone, Debug)]
pub struct Share(Curve);

impl Share {
    /// Its share of a black body's intensity at a temperature.
    pub fn at(&self, temperature: f64) -> f64 {
        let position = temperature.max(1.0).ln() / STEP;
        let cell = (position as usize).min(self.0.cells.len() - 1);
        self.0.value(cell, (position - cell as f64).min(1.0))
    }
}

impl Bands {
    /// Tabulates the bands. The cost is one pass over the spectrum, plus a few milliseconds for each band.
    pub fn new(spectrum: Spectrum, ladder: Ladder) -> Self {
        let (rungs, mut moments): (Vec<_>, Vec<_>) = moments::fold(&spectrum, &ladder, [0.0, f64::INFINITY])
            .into_iter()
            .enumerate()
            .filter(|(_, band)| !band.is_empty())
            .unzip();
        let absorbs = moments.iter().flatten().any(|moment| moment[1] > 1e-200);
        if !absorbs {
            moments.iter_mut().flatten().for_each(|moment| moment[1] = moment[0]);
        }

        let shapes = shapes();
        let integrals: Vec<_> = moments.iter().map(|band| integrate(band, &shapes)).collect();
        let sum = |kind: usize, node: usize| {
            [0, 1].map(|order| integrals.iter().map(|band| band[node][kind][order]).sum::<f64>())
        };
        let sums: Vec<_> = (0..TEMPERATURES).map(|node| [sum(0, node), sum(1, node)]).collect();
        let largest = sums.iter().map(|sum| sum[1][0]).fold(0.0, f64::max);
        let faint = sums.iter().rposition(|sum| sum[1][0] < FAINTEST * largest);
        let nodes = faint.map_or(0, |node| node + 1).min(TEMPERATURES - 2)..TEMPERATURES;

        let share = |band: &[Integrals], kind: usize| {
            Curve::through(nodes.clone().map(|node| {
                let ([part, part_slope], [whole, whole_slope]) = (band[node][kind], sums[node][kind]);
                [part / whole, (part_slope - part / whole * whole_slope) / whole]
            }))
        };
        let shares = [0, 1].map(|kind| integrals.iter().map(|band| share(band, kind)).collect());
        let total = Curve::through(nodes.clone().map(|node| {
            let [mean, slope] = sums[node][1];
            [(mean * planck::intensity((node as f64 * STEP).exp())).ln(), 4.0 + slope / mean]
        }));
        let levels = rungs.iter().map(|&rung| ladder.level(rung)).collect();
        Self { spectrum, ladder, rungs, levels, shares, total, origin: nodes.start as f64 * STEP, absorbs }
    }

    /// The same spectrum with linear weights, on a ladder of at least `per_octave` rungs for each doubling.
    pub fn refined(&self, per_octave: u32) -> Self {
        Self::new(self.spectrum.clone(), self.ladder.refined(per_octave))
    }

    /// Each band's part between two wavelengths in µm; `None` for one that has nothing there.
    pub fn between(&self, [shortest, longest]: [f64; 2]) -> Vec<Option<Share>> {
        let frequencies = [longest, shortest].map(|wavelength| planck::LIGHT_SPEED / wavelength);
        let (moments, shapes) = (moments::fold(&self.spectrum, &self.ladder, frequencies), shapes());
        let share = |band: &Vec<[f64; 2]>| Share(Curve::through(integrate(band, &shapes).into_iter().map(|at| at[0])));
        self.rungs.iter().map(|&rung| moments.get(rung).filter(|band| !band.is_empty()).map(share)).collect()
    }

    /// The level of each band, ascending.
    pub fn levels(&self) -> &[f64] {
        &self.levels
    }

    /// The largest κ of the spectrum.
    pub fn largest_kappa(&self) -> f64 {
        self.spectrum.knots.iter().map(|knot| knot.kappa).fold(0.0, f64::max)
    }

    /// Whether κ is above zero anywhere. If not, the weighted integrals take κ = 1, so that the energy balance still
    /// gives a temperature: that of a small grey body.
    pub fn absorbs(&self) -> bool {
        self.absorbs
    }

    /// Matter at a given temperature.
    pub fn at(&self, temperature: f64) -> Thermal {
        if temperature <= 0.0 {
            return Thermal::default();
        }
        let position = (temperature.ln() - self.origin) / STEP;
        let cell = (position as usize).min(self.total.cells.len() - 1);
        let along = (position - cell as f64).clamp(0.0, 1.0);
        let beyond = position - cell as f64 - along;
        let weighted = (self.total.value(cell, along) + beyond * self.total.slope(cell, along)).exp();
        Thermal { cell, along, temperature, weighted }
    }

    /// Matter that emits as much as it absorbs, when ∫ κ J_ν dν is `absorbed`. A negative value, which an accelerated
    /// iteration may pass through, gives 0 K and a weighted emission that goes on linearly.
    pub fn in_balance(&self, absorbed: f64) -> Thermal {
        if absorbed <= 0.0 || absorbed.is_nan() {
            return Thermal { weighted: absorbed, ..Thermal::default() };
        }
        let target = absorbed.ln();
        let cell = self.total.cells.partition_point(|cubic| cubic[0] <= target).saturating_sub(1);
        let along = self.total.solve(cell, target);
        let beyond = (target - self.total.value(cell, along)) / self.total.slope(cell, along);
        let temperature = (self.origin + (cell as f64 + along + beyond) * STEP).exp();
        Thermal { cell, along, temperature, weighted: absorbed }
    }

    /// A band's plain emission, ∫ w B_ν dν. Over the bands it sums to σT⁴/π.
    #[inline]
    pub fn plain(&self, band: usize, matter: &Thermal) -> f64 {
        planck::intensity(matter.temperature) * self.shares[0][band].value(matter.cell, matter.along)
    }

    /// A band's weighted emission, ∫ κ w B_ν dν. Over the bands it sums to [`Thermal::weighted`].
    #[inline]
    pub fn weighted(&self, band: usize, matter: &Thermal) -> f64 {
        matter.weighted * self.shares[1][band].value(matter.cell, matter.along)
    }
}

/// At one temperature, the plain and the weighted integral over σT⁴/π, each with its derivative in ln T.
type Integrals = [[f64; 2]; 2];

/// Planck's shape and its slope at every ratio of a frequency node to a temperature node, ascending.
fn shapes() -> Vec<[f64; 2]> {
    let shift = (TEMPERATURES - 1) * STRIDE;
    let ratio = |index: usize| (LOWEST_OCTAVE + (index as f64 - shift as f64) / PER_OCTAVE as f64).exp2();
    let all = (0..NODES + shift).map(ratio).map(|x| [planck::shape(x), planck::shape_slope(x)]);
    // The far tail adds nothing, and would bring in subnormal numbers, which are slow.
    all.take_while(|shape| shape[0] > 1e-100).collect()
}

fn integrate(moments: &[[f64; 2]], shapes: &[[f64; 2]]) -> Vec<Integrals> {
    let at = |node: usize| {
        let mut sums = Integrals::default();
        for (moment, shape) in moments.iter().zip(&shapes[(TEMPERATURES - 1 - node) * STRIDE..]) {
            for (sum, moment) in sums.iter_mut().zip(moment) {
                sum[0] += moment * shape[0];
                sum[1] += moment * shape[1];
            }
        }
        sums
    };
    (0..TEMPERATURES).map(at).collect()
}

/// A Hermite spline on the temperature nodes: for each cell, a cubic's coefficients on [0, 1].
#[derive(Clone, Debug)]
struct Curve {
    cells: Vec<[f64; 4]>,
}

impl Curve {
    /// From the value and the derivative in ln T at each node.
    fn through(nodes: impl Iterator<Item = [f64; 2]>) -> Self {
        let nodes: Vec<_> = nodes.collect();
        let cubic = |pair: &[[f64; 2]]| {
            let (rise, start, end) = (pair[1][0] - pair[0][0], pair[0][1] * STEP, pair[1][1] * STEP);
            [pair[0][0], start, 3.0 * rise - 2.0 * start - end, start + end - 2.0 * rise]
        };
        Self { cells: nodes.windows(2).map(cubic).collect() }
    }

    #[inline]
    fn value(&self, cell: usize, t: f64) -> f64 {
        let [a, b, c, d] = self.cells[cell];
        a + t * (b + t * (c + t * d))
    }

    fn slope(&self, cell: usize, t: f64) -> f64 {
        let [_, b, c, d] = self.cells[cell];
        b + t * (2.0 * c + t * 3.0 * d)
    }

    /// Where in a cell a rising curve takes a value, or the nearer end if it does not: Newton's method, with
    /// bisection whenever a step leaves the bracket.
    fn solve(&self, cell: usize, target: f64) -> f64 {
        let (start, end) = (self.value(cell, 0.0), self.value(cell, 1.0));
        if target <= start || target >= end {
            return f64::from(target > start);
        }
        let (mut low, mut high) = (0.0, 1.0);
        let mut t = (target - start) / (end - start);
        for _ in 0..60 {
            let excess = self.value(cell, t) - target;
            let step = excess / self.slope(cell, t);
            if step.abs() < 1e-7 {
                // The error left after this step is of the order of its square.
                return t - step;
            }
            (low, high) = if excess > 0.0 { (low, t) } else { (t, high) };
            t = if (low..high).contains(&(t - step)) { t - step } else { 0.5 * (low + high) };
        }
        t
    }
}
