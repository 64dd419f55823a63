//! κ against frequency, from a table.

use hrad_table::{Error, Table};

use crate::planck::LIGHT_SPEED;

/// What the first column of a table measures.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Axis {
    /// Wavelength in µm.
    Micrometres,
    /// Wavelength in nm.
    Nanometres,
    /// Wavenumber in cm⁻¹.
    Wavenumber,
    /// Frequency, in units of this many Hz.
    Hertz(f64),
}

impl Axis {
    fn frequency(self, value: f64) -> f64 {
        match self {
            Self::Micrometres => LIGHT_SPEED / value,
            Self::Nanometres => 1e3 * LIGHT_SPEED / value,
            Self::Wavenumber => 1e-4 * LIGHT_SPEED * value,
            Self::Hertz(unit) => unit * value,
        }
    }
}

/// What happens to κ over a range of wavelengths.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Change {
    /// It takes this value.
    Set(f64),
    /// It is multiplied by this.
    Scale(f64),
}

/// A corner of the graph of κ. Two knots at one frequency make a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Knot {
    pub frequency: f64,
    pub kappa: f64,
}

impl Knot {
    /// κ at a frequency between this knot and the next.
    pub fn towards(self, next: Self, frequency: f64) -> f64 {
        let along = (frequency - self.frequency) / (next.frequency - self.frequency);
        (self.kappa + along * (next.kappa - self.kappa)).max(0.0)
    }
}

/// The factor κ on the extinction: linear in frequency between a table's rows, and constant beyond them.
#[derive(Clone, Debug, PartialEq)]
pub struct Spectrum {
    /// By ascending frequency; never empty.
    pub(crate) knots: Vec<Knot>,
    measured: [f64; 2],
}

/// Far above any real κ, and far below where its products overflow.
const LARGEST_KAPPA: f64 = 1e60;

impl Spectrum {
    /// The spectrum in a table of two columns: the axis, rising or falling, and a value that `kappa` turns into κ.
    ///
    /// # Errors
    /// Names the first row whose axis is out of range or out of order, or whose κ is negative or not finite.
    pub fn from_table(table: &Table, axis: Axis, kappa: impl Fn(f64) -> f64) -> Result<Self, Error> {
        check_order(table)?;
        let mut knots = Vec::with_capacity(table.rows());
        for (row, (&position, &value)) in table.column(0).iter().zip(table.column(1)).enumerate() {
            let knot = Knot { frequency: axis.frequency(position), kappa: kappa(value) };
            if !(0.0..f64::INFINITY).contains(&knot.frequency) {
                let message = format!(
                    "the axis is {position}, which is not a wavelength or a frequency; \
                     remove the row, or check `columns` and `axis`"
                );
                return Err(table.error(row, message));
            }
            if let Some((fault, remedy)) = fault_of(knot.kappa) {
                let message = format!(
                    "the value {value} gives kappa = {}, which is {fault}; check that `columns` names the right \
                     column, or {remedy}",
                    knot.kappa
                );
                return Err(table.error(row, message));
            }
            knots.push(knot);
        }
        if knots[0].frequency > knots[knots.len() - 1].frequency {
            knots.reverse();
        }
        let measured = [knots[knots.len() - 1], knots[0]].map(|knot| LIGHT_SPEED / knot.frequency);
        Ok(Self { knots, measured })
    }

    /// The shortest and the longest wavelength of the table, in µm.
    pub fn measured(&self) -> [f64; 2] {
        self.measured
    }

    /// Changes κ between two wavelengths in µm, with a step at exactly those wavelengths. The range may reach beyond
    /// the table.
    ///
    /// # Errors
    /// If the range is empty, or the new κ is negative or not finite. The spectrum is then left as it was.
    pub fn change(&mut self, from: f64, to: f64, change: Change) -> Result<(), String> {
        if !(0.0 <= from && from < to) {
            return Err(format!("the range from {from} to {to} um is empty; give the shorter wavelength first"));
        }
        let (low, high) = (LIGHT_SPEED / to, (LIGHT_SPEED / from).min(f64::MAX));
        let [start, first, last, end] = [
            self.knots.partition_point(|knot| knot.frequency < low),
            self.knots.partition_point(|knot| knot.frequency <= low),
            self.knots.partition_point(|knot| knot.frequency < high),
            self.knots.partition_point(|knot| knot.frequency <= high),
        ];
        let mut inside = vec![self.knot_before(first, low)];
        inside.extend(&self.knots[first..last.max(first)]);
        inside.push(self.knot_before(last, high));
        for knot in &mut inside {
            knot.kappa = match change {
                Change::Set(kappa) => kappa,
                Change::Scale(factor) => factor * knot.kappa,
            };
            if let Some((fault, _)) = fault_of(knot.kappa) {
                return Err(format!("it gives kappa = {}, which is {fault}; use a number of 0 or more", knot.kappa));
            }
        }
        let (below, above) = (self.knot_before(start, low), self.knot_before(end, high));
        self.knots.splice(start..end, [below].into_iter().chain(inside).chain([above]));
        Ok(())
    }

    /// κ at a wavelength in µm.
    pub fn kappa(&self, wavelength: f64) -> f64 {
        let frequency = LIGHT_SPEED / wavelength;
        self.knot_before(self.knots.partition_point(|knot| knot.frequency < frequency), frequency).kappa
    }

    /// The point of the graph at `frequency`, on the piece that ends at knot `next`.
    fn knot_before(&self, next: usize, frequency: f64) -> Knot {
        let kappa = match (next.checked_sub(1).map(|index| self.knots[index]), self.knots.get(next)) {
            (Some(before), Some(&after)) => before.towards(after, frequency),
            (Some(last), None) => last.kappa,
            (None, _) => self.knots[0].kappa,
        };
        Knot { frequency, kappa }
    }

    /// The straight pieces of the graph that cover the frequencies from `low` to `high`, none of them empty.
    pub(crate) fn pieces(&self, low: f64, high: f64) -> impl Iterator<Item = [Knot; 2]> {
        let first = self.knots.partition_point(|knot| knot.frequency <= low);
        let last = self.knots.partition_point(|knot| knot.frequency < high);
        let inner = self.knots[first..last].iter().copied();
        let starts = [self.knot_before(first, low)].into_iter().chain(inner.clone());
        let ends = inner.chain([self.knot_before(last, high)]);
        starts.zip(ends).filter(|(start, end)| start.frequency < end.frequency).map(<[Knot; 2]>::from)
    }
}

/// What is wrong with a κ, and how an expression can avoid it.
fn fault_of(kappa: f64) -> Option<(&'static str, &'static str)> {
    if kappa.is_nan() {
        Some(("not a number", "keep the argument of `kappa` in range, as in \"-ln(max(value, 1e-6))\""))
    } else if kappa < 0.0 {
        Some(("negative", "bound `kappa` from below, as in \"max(0, 1 - value)\""))
    } else if kappa > LARGEST_KAPPA {
        Some(("infinite or too large", "bound `kappa` from above, as in \"-ln(max(value, 1e-6))\""))
    } else {
        None
    }
}

/// An axis that turns back, or never moves, is nearly always the wrong column, so it is not sorted silently.
fn check_order(table: &Table) -> Result<(), Error> {
    let axis = table.column(0);
    let remedy = "check that `columns` gives the axis first and the value second";
    let Some(rising) = axis.windows(2).find(|pair| pair[0] != pair[1]).map(|pair| pair[0] < pair[1]) else {
        return match axis.len() {
            1 => Ok(()),
            _ => Err(table.error(1, format!("the axis is {} on every row; {remedy}", axis[0]))),
        };
    };
    match axis.windows(2).position(|pair| pair[0] != pair[1] && (pair[0] < pair[1]) != rising) {
        Some(row) => {
            let turn = format!("the axis turns back here, from {} to {}", axis[row], axis[row + 1]);
            Err(table.error(row + 1, format!("{turn}; {remedy}, or sort the rows")))
        }
        None => Ok(()),
    }
}
