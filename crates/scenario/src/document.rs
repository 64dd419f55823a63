//! TOML files, merged along `extends`, as one tree that remembers where each value came from.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};

use crate::suggest::excerpt;
use crate::{Error, Place};

/// The longest chain of `extends`.
const MAX_FILES: usize = 64;
/// The largest scenario, in bytes.
const MAX_BYTES: usize = 16 << 20;

/// A TOML value and its origin.
pub(crate) struct Node {
    pub value: Value,
    pub place: Place,
    /// How many `extends` away from the scenario itself it was last set.
    pub generation: usize,
}

pub(crate) enum Value {
    Number(f64),
    Text(String),
    Boolean(bool),
    Date(String),
    List(Vec<Node>),
    Table(BTreeMap<String, Node>),
}

/// The merged tree of `text` and of what it extends, and the files that make it, `path` first. Places in `text`
/// have lines if it is `numbered`.
pub(crate) fn load(text: &str, path: &Path, numbered: bool) -> Result<(Node, Vec<PathBuf>), Error> {
    let identity = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let mut root = parse(text, path, 0, numbered)?;
    let mut files = vec![path.to_owned()];
    while let Some(extends) = root.remove("extends") {
        let base = extends.file()?;
        let circle = files.iter().any(|file| identity(file) == identity(&base));
        files.push(base.clone());
        if circle {
            let chain: Vec<_> = files.iter().map(|file| file.display().to_string()).collect();
            return Err(extends
                .place
                .error(format!("the files extend each other in a circle: {}", chain.join(" -> "))));
        }
        if files.len() > MAX_FILES {
            return Err(extends.place.error(format!("a chain of `extends` may have at most {MAX_FILES} files")));
        }
        root.inherit(parse(&hrad_table::read_text(&base)?, &base, files.len() - 1, true)?);
    }
    Ok((root, files))
}

impl Node {
    fn remove(&mut self, key: &str) -> Option<Node> {
        match &mut self.value {
            Value::Table(entries) => entries.remove(key),
            _ => None,
        }
    }

    /// Takes from `base` what this table does not set.
    fn inherit(&mut self, base: Node) {
        let (Value::Table(own), Value::Table(inherited)) = (&mut self.value, base.value) else { return };
        for (key, node) in inherited {
            match own.get_mut(&key) {
                Some(own) => own.inherit(node),
                None => drop(own.insert(key, node)),
            }
        }
    }
}

/// The table of keys in a `text` that a program has made, as if it were written at `place`.
pub(crate) fn made(text: &str, place: Place) -> Result<Node, Error> {
    let table = DeTable::parse(text)
        .map_err(|error| place.error(format!("not valid TOML: {} in `{}`", error.message(), excerpt(text.trim()))))?;
    Source { line_ends: Vec::new(), generation: 0, numbered: false }.node(&DeValue::Table(table.into_inner()), place)
}

fn parse(text: &str, path: &Path, generation: usize, numbered: bool) -> Result<Node, Error> {
    if text.len() > MAX_BYTES {
        let message = format!("the file is larger than {} MiB, the limit for a scenario", MAX_BYTES >> 20);
        return Err(Error::new(path, None, message));
    }
    let source = Source { line_ends: text.match_indices('\n').map(|(at, _)| at).collect(), generation, numbered };
    let table = DeTable::parse(text).map_err(|error| {
        let line = error.span().map(|span| source.line(span.start));
        let written = line.and_then(|line| text.lines().nth(line - 1)).unwrap_or("").trim_matches([' ', '\t']);
        let shown = if written.is_empty() { String::new() } else { format!(" in `{}`", excerpt(written)) };
        Error::new(path, line, format!("not valid TOML: {}{shown}{}", error.message(), syntax_hint(written)))
    })?;
    let place = Place { file: path.into(), line: None, key: String::new() };
    source.node(&DeValue::Table(table.into_inner()), place)
}

/// The remedy for the slips that editors and habits from other formats cause.
fn syntax_hint(line: &str) -> &'static str {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let decimal_comma = value
        .split_once(',')
        .is_some_and(|(whole, rest)| whole.parse::<i64>().is_ok() && rest.starts_with(|c: char| c.is_ascii_digit()));
    if line.contains('\\') {
        "; write a path with `/`, or in single quotes, since `\\` starts an escape in double quotes"
    } else if line.contains(['\u{a0}', '\u{202f}', '\u{3000}', '\u{200b}']) {
        "; the line has a no-break or other special space: type an ordinary one"
    } else if line.contains(['“', '”', '‘', '’', '„']) {
        "; the line has typographic quotes: type straight ones"
    } else if value.contains(['\u{2212}', '\u{2013}']) {
        "; the line has a typographic minus sign: type `-`"
    } else if decimal_comma {
        "; write numbers with a decimal point and no comma"
    } else if !value.contains(['"', '\'', '[', '{']) && value.contains(['*', '/', '(', '^', '+']) {
        "; put an expression or a path in quotes"
    } else {
        ""
    }
}

struct Source {
    line_ends: Vec<usize>,
    numbered: bool,
    generation: usize,
}

impl Source {
    fn line(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset) + 1
    }

    /// The recursion is as deep as the TOML, which its parser bounds.
    fn node(&self, value: &DeValue, place: Place) -> Result<Node, Error> {
        let line = |offset| self.numbered.then(|| self.line(offset));
        let unreadable = || place.error("the number is too large");
        let value = match value {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(number) => {
                Value::Number(i128::from_str_radix(number.as_str(), number.radix()).map_err(|_| unreadable())? as f64)
            }
            DeValue::Float(number) => Value::Number(number.as_str().parse().map_err(|_| unreadable())?),
            DeValue::Boolean(truth) => Value::Boolean(*truth),
            DeValue::Datetime(time) => Value::Date(time.to_string()),
            DeValue::Array(items) => {
                let nodes = items.iter().zip(1..).map(|(item, number): (_, usize)| {
                    let key = format!("{}[{number}]", place.key);
                    self.node(item.get_ref(), Place { key, line: line(item.span().start), ..place.clone() })
                });
                Value::List(nodes.collect::<Result<_, _>>()?)
            }
            DeValue::Table(entries) => {
                let nodes = entries.iter().map(|(key, item)| {
                    let place = place.child(&excerpt(key.get_ref()), line(key.span().start));
                    Ok((key.get_ref().to_string(), self.node(item.get_ref(), place)?))
                });
                Value::Table(nodes.collect::<Result<_, Error>>()?)
            }
        };
        Ok(Node { value, place, generation: self.generation })
    }
}
