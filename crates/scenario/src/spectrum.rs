//! `[spectrum]`.

use std::path::PathBuf;

use crate::document::Node;
use crate::value::Bounds;
use crate::{Column, Error, Expression, Place};

/// How the extinction depends on frequency.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Spectrum {
    /// The table.
    pub file: PathBuf,
    /// The columns of the axis and of the value.
    pub columns: [Column; 2],
    /// The unit of the axis.
    pub axis: Axis,
    /// The factor of the extinction, from the one variable `value`.
    pub kappa: Expression,
    /// Changes to that factor, in the order in which they apply.
    pub changes: Vec<Change>,
    /// The ladder's rungs per octave.
    pub ladder: u32,
    /// How a frequency is shared among the rungs; `None` leaves it to the method.
    pub weights: Option<Weights>,
    /// Where the section was written.
    pub place: Place,
}

/// The unit of a spectrum's first column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    /// Frequency in 10¹⁴ Hz.
    HundredTerahertz,
    /// Frequency in THz.
    Terahertz,
    /// Frequency in Hz.
    Hertz,
    /// Wavelength in µm.
    Micrometres,
    /// Wavelength in nm.
    Nanometres,
    /// Wavenumber in cm⁻¹.
    Wavenumber,
}

/// A change to kappa over a range of wavelengths.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The shorter wavelength, in µm; it may be 0.
    pub from_um: f64,
    /// The longer wavelength, in µm.
    pub to_um: f64,
    /// What happens between them.
    pub edit: Edit,
}

/// What a [`Change`] does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Edit {
    /// Kappa takes this value.
    Set(f64),
    /// Kappa is multiplied by this.
    Scale(f64),
}

/// How a frequency is shared among the rungs of the ladder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weights {
    /// Among four rungs; some weights are negative.
    Cubic,
    /// Between two rungs.
    Linear,
    /// All on the nearest rung.
    Nearest,
}

impl Spectrum {
    pub(crate) fn read(node: &Node) -> Result<Self, Error> {
        let section = node.section(&["file", "columns", "axis", "kappa", "changes", "ladder", "weights"])?;
        let axes = [
            ("um", Axis::Micrometres),
            ("nm", Axis::Nanometres),
            ("cm-1", Axis::Wavenumber),
            ("Hz", Axis::Hertz),
            ("THz", Axis::Terahertz),
            ("1e14 Hz", Axis::HundredTerahertz),
        ];
        let Some(axis) = section.get("axis") else {
            let units = crate::suggest::list(axes.map(|(unit, _)| unit));
            return Err(node
                .place
                .error(format!("the key `axis` is missing: the unit of the table's axis, one of {units}")));
        };
        let is_micrometres = ["µm", "μm", "micron", "microns"].iter().any(|unit| axis.is_word(unit));
        let weights = [("cubic", Weights::Cubic), ("linear", Weights::Linear), ("nearest", Weights::Nearest)];
        Ok(Self {
            file: section.required("file")?.file()?,
            columns: section.optional("columns", Node::columns)?.unwrap_or([1, 2].map(Column::Number)),
            axis: if is_micrometres { Axis::Micrometres } else { axis.choice(&axes)? },
            kappa: section.optional("kappa", |node| node.expression(&["value"]))?.unwrap_or(Expression::variable(0)),
            changes: section.each("changes", Change::read)?,
            ladder: section.optional("ladder", |node| node.count(1..=64))?.unwrap_or(1),
            weights: section.optional("weights", |node| node.choice(&weights))?,
            place: node.place.clone(),
        })
    }
}

impl Change {
    fn read(node: &Node) -> Result<Self, Error> {
        let section = node.section(&["from_um", "to_um", "set", "scale"])?;
        let from_um = section.required("from_um")?.number(Bounds::NotNegative)?;
        let to_um = section.required("to_um")?.number(Bounds::Positive)?;
        if from_um >= to_um {
            return Err(node.place.error("`from_um` must be below `to_um`"));
        }
        let (key, amount) = section.exactly_one_of(&["set", "scale"])?;
        let amount = amount.number(Bounds::NotNegative)?;
        Ok(Self { from_um, to_um, edit: if key == "set" { Edit::Set(amount) } else { Edit::Scale(amount) } })
    }
}
