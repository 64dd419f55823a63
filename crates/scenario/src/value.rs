//! From TOML values to checked Rust values.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::document::{Node, Value};
use crate::suggest::{excerpt, hint, list};
use crate::{Column, Error, Expression, Place};

/// The values that a quantity may take. All are finite.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Bounds {
    Any,
    NotNegative,
    Positive,
    Fraction,
    Between(f64, f64),
}

impl Bounds {
    pub const COSINE: Self = Self::Between(-1.0, 1.0);

    #[inline]
    pub fn hold(self, value: f64) -> bool {
        value.is_finite()
            && match self {
                Self::Any => true,
                Self::NotNegative => value >= 0.0,
                Self::Positive => value > 0.0,
                Self::Fraction => (0.0..=1.0).contains(&value),
                Self::Between(low, high) => (low..=high).contains(&value),
            }
    }

    /// Says what is wrong with a value out of bounds.
    pub fn complaint(self, value: f64) -> String {
        let rule = match self {
            _ if !value.is_finite() => "must be a finite number".into(),
            Self::Any => "must be a finite number".into(),
            Self::NotNegative => "must not be negative".into(),
            Self::Positive => "must be above 0".into(),
            Self::Fraction => "must be from 0 to 1".into(),
            Self::Between(low, high) => format!("must be from {} to {}", show(low), show(high)),
        };
        format!("{rule}, but is {}", show(value))
    }
}

/// A number as a person would write it.
pub(crate) fn show(value: f64) -> String {
    if value == 0.0 || (1e-4..1e10).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

impl Node {
    pub fn expected(&self, wanted: &str) -> Error {
        let found = match &self.value {
            Value::Number(number) => format!("the number {}", show(*number)),
            Value::Text(text) => format!("the text \"{}\"", excerpt(text)),
            Value::Boolean(truth) => format!("`{truth}`"),
            Value::Date(_) => "a date".into(),
            Value::List(items) => format!("a list of {}", items.len()),
            Value::Table(_) => "a table".into(),
        };
        self.place.error(format!("expected {wanted}, found {found}"))
    }

    pub fn text(&self) -> Result<&str, Error> {
        match &self.value {
            Value::Text(text) if !text.trim().is_empty() => Ok(text),
            _ => Err(self.expected("a text in quotes")),
        }
    }

    pub fn boolean(&self) -> Result<bool, Error> {
        match self.value {
            Value::Boolean(truth) => Ok(truth),
            _ => Err(self.expected("`true` or `false`")),
        }
    }

    /// Whether this is the given word, in any letter case.
    pub fn is_word(&self, word: &str) -> bool {
        matches!(&self.value, Value::Text(text) if text.trim().eq_ignore_ascii_case(word))
    }

    /// A number, or an expression in `variables`.
    pub fn expression(&self, variables: &[&str]) -> Result<Expression, Error> {
        match &self.value {
            Value::Number(number) => Ok(Expression::from(*number)),
            Value::Text(text) => Expression::parse(text, variables)
                .map_err(|error| self.place.error(format!("{error} of \"{}\"", excerpt(text)))),
            _ if variables.is_empty() => Err(self.expected("a number")),
            _ => Err(self.expected("a number, or an expression in quotes")),
        }
    }

    /// A number, or an expression with no variables.
    pub fn number(&self, bounds: Bounds) -> Result<f64, Error> {
        let value = self.expression(&[]).map_err(|_| self.expected("a number"))?.evaluate(&[]);
        if bounds.hold(value) { Ok(value) } else { Err(self.place.error(bounds.complaint(value))) }
    }

    pub fn count(&self, range: RangeInclusive<u32>) -> Result<u32, Error> {
        let value = self.number(Bounds::Between((*range.start()).into(), (*range.end()).into()))?;
        if value.fract() == 0.0 { Ok(value as u32) } else { Err(self.expected("a whole number")) }
    }

    /// One of some words. Letter case, spaces and `^` do not matter.
    pub fn choice<T: Copy>(&self, options: &[(&str, T)]) -> Result<T, Error> {
        let plain = |word: &str| word.replace([' ', '^'], "").to_lowercase();
        let words = || options.iter().map(|(word, _)| *word);
        let text = self.text().map_err(|_| self.expected(&format!("one of {}", list(words()))))?;
        let found = options.iter().find(|(word, _)| plain(word) == plain(text));
        found.map(|(_, value)| *value).ok_or_else(|| {
            self.place.error(format!("`{}` is not one of {}{}", excerpt(text), list(words()), hint(text, words())))
        })
    }

    pub fn each<T>(&self, read: impl FnMut(&Node) -> Result<T, Error>) -> Result<Vec<T>, Error> {
        match &self.value {
            Value::List(items) => items.iter().map(read).collect(),
            _ => Err(self.expected("a list in square brackets")),
        }
    }

    pub fn array<T, const N: usize>(&self, read: impl FnMut(&Node) -> Result<T, Error>) -> Result<[T; N], Error> {
        let wrong = || self.expected(&format!("a list of {N} values"));
        if !matches!(self.value, Value::List(_)) {
            return Err(wrong());
        }
        self.each(read)?.try_into().map_err(|_| wrong())
    }

    pub fn point<const N: usize>(&self) -> Result<[f64; N], Error> {
        self.array(|coordinate| coordinate.number(Bounds::Any))
    }

    pub fn columns(&self) -> Result<[Column; 2], Error> {
        let columns = self.array(|column| match &column.value {
            Value::Text(name) => Ok(Column::Name(name.clone())),
            Value::Number(0.0) => Err(column.place.error("columns are numbered from 1")),
            _ => Ok(Column::Number(column.count(1..=1_000_000)? as usize)),
        })?;
        if columns[0] == columns[1] { Err(self.place.error("the two columns must differ")) } else { Ok(columns) }
    }

    /// A table whose keys are the user's own names.
    pub fn entries(&self) -> Result<&BTreeMap<String, Node>, Error> {
        match &self.value {
            Value::Table(entries) => Ok(entries),
            _ => Err(self.expected("a table of keys")),
        }
    }

    /// A table that may have only the given keys.
    pub fn section(&self, keys: &[&str]) -> Result<Section<'_>, Error> {
        let entries = self.entries().map_err(|_| self.expected(&format!("a table with keys among {}", list(keys))))?;
        let unknown = entries.iter().filter(|(key, _)| !keys.contains(&key.as_str()));
        if let Some((key, node)) = unknown.min_by_key(|(_, node)| (node.generation, node.place.line)) {
            return Err(node.place.error(format!(
                "unknown key{}; the keys here are {}",
                key_hint(key, keys),
                list(keys)
            )));
        }
        Ok(Section { entries: Some(entries), place: self.place.clone() })
    }
}

pub(crate) fn key_hint(key: &str, keys: &[&str]) -> String {
    // What other solvers and the literature call the same things.
    const SYNONYMS: [(&str, &str); 8] = [
        ("kappa", "extinction"),
        ("absorption", "extinction"),
        ("scattering", "albedo"),
        ("specular", "mirror"),
        ("reflectance", "diffuse"),
        ("albedo", "diffuse"),
        ("path", "file"),
        ("T", "temperature"),
    ];
    // A key typed under the wrong heading is a valid key of that other table.
    const HOMES: [(&[&str], &str); 11] = [
        (&["extends"], "at the top of the file, above every table"),
        (&["scale", "box", "terrain", "regions_from", "walls_from"], "in [mesh]"),
        (&["solids"], "in [mesh.box]"),
        (&["top", "layers", "grading", "refine", "crop", "sides"], "in [mesh.terrain]"),
        (&["extinction", "albedo", "asymmetry", "source"], "in [medium], or in an entry of [regions]"),
        (
            &["mirror", "diffuse", "emissivity", "emission", "intensity", "angular", "periodic", "sky"],
            "in an entry of [walls]",
        ),
        (&["zenith", "azimuth", "time", "times", "latitude", "longitude"], "in [sun]"),
        (&["model", "longwave", "shortwave", "pressure", "h2o", "co2", "o3"], "in [gas]"),
        (&["axis", "changes", "ladder", "weights"], "in [spectrum]"),
        (&["method", "tolerance", "reflections", "convergence", "max_iterations"], "in [solver]"),
        (&["probes", "lines", "flux", "sensitivities"], "in [output]"),
    ];
    let synonym = SYNONYMS.iter().find(|(other, own)| *other == key && keys.contains(own)).map(|(_, own)| *own);
    match HOMES.iter().find(|(keys, _)| keys.contains(&key)) {
        Some((_, home)) if synonym.is_none() => format!(" (`{key}` goes {home})"),
        _ => hint(synonym.unwrap_or(key), keys.iter().copied()),
    }
}

/// A table whose keys are all known. It may stand for one that was left out.
pub(crate) struct Section<'a> {
    entries: Option<&'a BTreeMap<String, Node>>,
    pub place: Place,
}

impl<'a> Section<'a> {
    pub fn get(&self, key: &str) -> Option<&'a Node> {
        self.entries?.get(key)
    }

    pub fn required(&self, key: &str) -> Result<&'a Node, Error> {
        self.get(key).ok_or_else(|| self.place.error(format!("the key `{key}` is missing")))
    }

    pub fn optional<T>(&self, key: &str, read: impl FnOnce(&'a Node) -> Result<T, Error>) -> Result<Option<T>, Error> {
        self.get(key).map(read).transpose()
    }

    /// The items of a list that may be left out.
    pub fn each<T>(&self, key: &str, read: impl FnMut(&Node) -> Result<T, Error>) -> Result<Vec<T>, Error> {
        Ok(self.optional(key, |list| list.each(read))?.unwrap_or_default())
    }

    /// A table inside this one; empty if it is left out.
    pub fn section(&self, key: &str, keys: &[&str]) -> Result<Section<'a>, Error> {
        let absent = || Section { entries: None, place: self.place.child(key, self.place.line) };
        Ok(self.optional(key, |node| node.section(keys))?.unwrap_or_else(absent))
    }

    /// Which of some keys that exclude each other is given. A file's own choice replaces an inherited one.
    pub fn one_of(&self, keys: &[&'static str]) -> Result<Option<(&'static str, &'a Node)>, Error> {
        let mut given: Vec<_> = keys.iter().filter_map(|key| Some((*key, self.get(key)?))).collect();
        given.sort_by_key(|(_, node)| (node.generation, node.place.line));
        match given[..] {
            [(first, a), (second, b), ..] if a.generation == b.generation => Err(b
                .place
                .error(format!("`{first}` and `{second}` exclude each other; give only one of {}", list(keys)))),
            _ => Ok(given.first().copied()),
        }
    }

    /// As [`Section::one_of`], where one must be given.
    pub fn exactly_one_of(&self, keys: &[&'static str]) -> Result<(&'static str, &'a Node), Error> {
        self.one_of(keys)?.ok_or_else(|| self.place.error(format!("one of {} is needed", list(keys))))
    }

    /// Refuses keys that mean nothing beside `choice`, unless they are inherited from further away than it.
    pub fn refuse_beside(&self, choice: &Node, keys: &[&str], reason: &str) -> Result<(), Error> {
        let stray = keys.iter().filter_map(|key| self.get(key)).find(|node| node.generation <= choice.generation);
        stray.map_or(Ok(()), |node| Err(node.place.error(reason)))
    }
}
