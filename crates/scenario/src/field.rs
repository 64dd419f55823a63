//! Quantities that vary in space.

use std::sync::Arc;

use hrad_table::Table;

use crate::colour::Tint;
use crate::document::{Node, Value};
use crate::profile::Profile;
use crate::value::{Bounds, show};
use crate::{Column, Error, Expression, Place, Site};

/// The variables of a field, in the order in which [`Field::value`] passes them.
const VARIABLES: [&str; 7] = ["x", "y", "z", "nx", "ny", "nz", "value"];

/// Decimal shares that add up to 1 miss it by a rounding error, on either side.
pub(crate) const ROUNDING: f64 = 1e-12;

const GREY: &str = "only `extinction`, `albedo`, `asymmetry`, `diffuse`, `emissivity` and `emission` can differ \
                    between sunlight and thermal radiation, or with the wavelength";

/// Where a field lives, which decides whether it may use the normal.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Support {
    Volume,
    Wall,
}

/// A number, an expression in space, a table against height, or an array of the mesh file.
#[derive(Clone, Debug)]
pub struct Field {
    formula: Expression,
    data: Data,
    bounds: Bounds,
    place: Place,
    /// If set, what was written is an emissivity, and the field is the diffuse reflectance beside this specular one.
    mirror: Option<f64>,
    /// Its fields in each colour, if it is not grey. It is one of them itself.
    tint: Option<Arc<Tint>>,
}

/// What `value` stands for in the formula.
#[derive(Clone, Debug)]
enum Data {
    None,
    Array(String),
    Profile(Arc<Profile>),
    Given(Site, Arc<[f64]>),
}

impl Field {
    pub(crate) const KEYS: [&str; 4] = ["array", "table", "columns", "formula"];

    /// The value at `point`, unchecked.
    ///
    /// `normal` points into the medium and matters only on walls. `array` is the value there of the mesh's array that
    /// [`Field::array`] names, or of [`Field::given`], and is otherwise ignored.
    #[inline]
    pub fn value(&self, point: [f64; 3], normal: [f64; 3], array: f64) -> f64 {
        let value = match &self.data {
            Data::Profile(profile) => profile.at(point[2]),
            Data::None | Data::Array(_) => array,
            Data::Given(..) => return self.meant(array),
        };
        self.meant(self.formula.evaluate(&[point[0], point[1], point[2], normal[0], normal[1], normal[2], value]))
    }

    /// The field's value, from that of its formula.
    #[inline]
    fn meant(&self, written: f64) -> f64 {
        let Some(mirror) = self.mirror else { return written };
        match 1.0 - mirror - written {
            rest if rest.abs() < ROUNDING => 0.0,
            _ if written.abs() < ROUNDING => 1.0 - mirror,
            rest => rest,
        }
    }

    /// Takes this field for an emissivity, and gives the diffuse reflectance that it leaves beside `mirror`.
    pub(crate) fn into_reflectance(self, mirror: f64) -> Result<Self, Error> {
        let mut field = Self { mirror: Some(mirror), bounds: Bounds::Between(0.0, 1.0 - mirror), ..self };
        for each in field.tint.iter_mut().flat_map(|tint| &mut Arc::make_mut(tint).fields) {
            *each = each.clone().into_reflectance(mirror)?;
        }
        match field.constant() {
            Some(value) if !field.bounds.hold(value) => Err(field.place.error(field.complaint(value))),
            _ => Ok(field),
        }
    }

    /// Says what is wrong with a value out of bounds, in the terms in which it was written.
    fn complaint(&self, value: f64) -> String {
        let Some(mirror) = self.mirror else { return self.bounds.complaint(value) };
        match ((1.0 - mirror - value) / ROUNDING).round() / ROUNDING.recip() {
            emissivity if Bounds::Fraction.hold(emissivity) => {
                format!("mirror + emissivity must not be above 1, but is {} + {}", show(mirror), show(emissivity))
            }
            emissivity => Bounds::Fraction.complaint(emissivity),
        }
    }

    /// Passes a value that the field took at `point`, if the quantity can have it.
    ///
    /// # Errors
    /// If it is not finite, is negative, or is a share above 1.
    #[inline]
    pub fn check(&self, value: f64, point: [f64; 3]) -> Result<f64, Error> {
        if self.bounds.hold(value) {
            return Ok(value);
        }
        Err(self.place.error(format!("{} at {}", self.complaint(value), show_point(point))))
    }

    /// The value, if it is the same everywhere. It is already checked.
    pub fn constant(&self) -> Option<f64> {
        self.formula.constant().map(|written| self.meant(written))
    }

    /// The name of the mesh file's array that [`Field::value`] needs.
    pub fn array(&self) -> Option<&str> {
        match &self.data {
            Data::Array(name) => Some(name),
            _ => None,
        }
    }

    /// The array that a caller has [given](crate::Fields), which [`Field::value`] needs, and what it is on.
    pub fn given(&self) -> Option<(Site, &[f64])> {
        match &self.data {
            Data::Given(site, values) => Some((*site, values)),
            _ => None,
        }
    }

    /// A text that is the same for two fields only if their values are, for cache keys.
    ///
    /// It holds a table's numbers, but only the name of an array, and nothing of a given one. Spacing, paths and the spelling of numbers are not
    /// in it.
    pub fn canonical(&self) -> String {
        let formula = self.formula.canonical();
        let formula = self.mirror.map_or(formula.clone(), |mirror| format!("{formula}; emissivity beside {mirror:?}"));
        match &self.data {
            Data::None => formula,
            Data::Array(name) => format!("{formula}; array {name:?}"),
            Data::Given(site, _) => format!("{formula}; given on {site:?}"),
            Data::Profile(profile) => format!("{formula}; table{}", profile.canonical()),
        }
    }

    /// Whether it is a function of the height alone, or of nothing.
    pub fn is_layered(&self) -> bool {
        matches!(self.data, Data::None | Data::Profile(_)) && [0, 1, 3, 4, 5].iter().all(|&at| !self.formula.uses(at))
    }

    /// The lowest and the highest row of its table, if it has one.
    pub fn heights(&self) -> Option<[f64; 2]> {
        if let Data::Profile(profile) = &self.data { Some(profile.heights()) } else { None }
    }

    pub(crate) fn tint(&self) -> Option<&Tint> {
        self.tint.as_deref()
    }

    /// Where the field was written.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// The same with one component of its array, which holds vectors.
    pub(crate) fn component(&self, axis: &str) -> Self {
        Self { data: Data::Array(format!("{}.{axis}", self.array().unwrap_or_default())), ..self.clone() }
    }

    /// Whether it was written as an emissivity.
    pub(crate) fn is_remainder(&self) -> bool {
        self.mirror.is_some()
    }

    /// The default of a key that is left out.
    pub(crate) fn zero(place: Place) -> Self {
        Self {
            formula: Expression::from(0.0),
            data: Data::None,
            bounds: Bounds::Fraction,
            place,
            mirror: None,
            tint: None,
        }
    }

    /// A number that is within its bounds.
    pub(crate) fn uniform(value: f64, bounds: Bounds, place: Place) -> Self {
        Self { formula: Expression::from(value), bounds, ..Self::zero(place) }
    }

    /// An array that is within its bounds, and fits the mesh.
    pub(crate) fn on(site: Site, values: Arc<[f64]>, bounds: Bounds, place: Place) -> Self {
        let formula = Expression::variable(VARIABLES.len() - 1);
        Self { formula, data: Data::Given(site, values), bounds, place, mirror: None, tint: None }
    }

    /// As [`Field::read`], for one that need not be grey.
    pub(crate) fn read_optical(
        node: &Node,
        support: Support,
        bounds: Bounds,
        notes: &mut Notes,
    ) -> Result<Self, Error> {
        if !Tint::is_in(node) {
            return Self::read(node, support, bounds, notes);
        }
        let tint = Arc::new(Tint::read(node, support, bounds, notes)?);
        Ok(Self { tint: Some(Arc::clone(&tint)), ..tint.plain().clone() })
    }

    pub(crate) fn read(node: &Node, support: Support, bounds: Bounds, notes: &mut Notes) -> Result<Self, Error> {
        let mut variables = VARIABLES;
        if support == Support::Volume {
            variables[3..6].fill("");
        }
        let place = node.place.clone();
        let field = if let Value::Table(_) = node.value {
            Self::read_data(node, &variables, bounds, notes)?
        } else {
            Self {
                formula: node.expression(&variables[..6])?,
                data: Data::None,
                bounds,
                place,
                mirror: None,
                tint: None,
            }
        };
        match field.constant() {
            Some(value) if !bounds.hold(value) => Err(node.place.error(bounds.complaint(value))),
            _ => Ok(field),
        }
    }

    fn read_data(node: &Node, variables: &[&str], bounds: Bounds, notes: &mut Notes) -> Result<Self, Error> {
        let section = match node.entries()?.iter().find(|(key, _)| Tint::KEYS.contains(&key.as_str())) {
            None => node.section(&Self::KEYS)?,
            Some((_, tint)) if !Tint::is_in(node) && tint.generation > 0 => {
                node.section(&[Self::KEYS, Tint::KEYS].concat())?
            }
            Some((_, tint)) => return Err(tint.place.error(GREY)),
        };
        let formula = section.optional("formula", |formula| formula.expression(variables))?;
        let as_given = formula.is_none();
        let data = match section.exactly_one_of(&["array", "table"])? {
            ("array", name) => {
                section.refuse_beside(name, &["columns"], "only a `table` has columns")?;
                Data::Array(name.text()?.to_owned())
            }
            (_, file) => {
                let columns = section.optional("columns", Node::columns)?.unwrap_or([1, 2].map(Column::Number));
                let path = file.file()?;
                let table = Table::read(&path, &columns)?;
                let values = table.column(1);
                if let Some(row) = values.iter().position(|&value| as_given && !bounds.hold(value)) {
                    return Err(table.error(row, format!("{} {}", node.place.key, bounds.complaint(values[row]))));
                }
                notes.warnings.extend_from_slice(table.warnings());
                notes.files.push(path);
                Data::Profile(Arc::new(Profile::new(&table)?))
            }
        };
        let formula = formula.unwrap_or_else(|| Expression::variable(VARIABLES.len() - 1));
        Ok(Self { formula, data, bounds, place: node.place.clone(), mirror: None, tint: None })
    }
}

/// What reading a scenario finds on the way.
#[derive(Default)]
pub(crate) struct Notes {
    pub files: Vec<std::path::PathBuf>,
    pub warnings: Vec<String>,
}

/// A point to seven digits.
pub(crate) fn show_point(point: [f64; 3]) -> String {
    let [x, y, z] = point.map(|coordinate| show(format!("{coordinate:.6e}").parse().unwrap_or(coordinate)));
    format!("({x}, {y}, {z})")
}
