//! Which entry of `[regions]` or `[walls]` holds for each of a mesh's: by name, by number, or by a pattern.

use wildmatch::WildMatch;

use crate::document::Node;
use crate::suggest::{excerpt, hint, list};
use crate::value::Section;
use crate::{Error, Place};

const WILDCARDS: [char; 2] = ['*', '?'];

/// Properties by name or number, and those of everything else.
#[derive(Clone, Debug)]
pub(crate) struct Assignment<T> {
    pub kind: &'static str,
    pub entries: Vec<Entry<T>>,
    pub otherwise: T,
    /// Those of each part of one mesh, once a caller has changed them. They replace all the rest.
    pub resolved: Option<Vec<T>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Entry<T> {
    pub key: String,
    pub place: Place,
    pub value: T,
}

pub(crate) fn named<T>(
    root: &Section,
    key: &str,
    mut read: impl FnMut(&Node) -> Result<T, Error>,
) -> Result<Vec<Entry<T>>, Error> {
    let entries = root.optional(key, Node::entries)?.into_iter().flatten();
    entries.map(|(key, node)| Ok(Entry { key: key.clone(), place: node.place.clone(), value: read(node)? })).collect()
}

/// Of two patterns, the one with more plain characters says more; and then the one with more of `?`. A name says most.
pub(crate) fn narrowness(key: &str) -> (bool, usize, usize) {
    let plain = key.chars().filter(|letter| !WILDCARDS.contains(letter)).count();
    (!key.contains(WILDCARDS), plain, key.matches('?').count())
}

/// The positions among `labels`, the names and numbers of a mesh's walls or regions, of those that `key` means.
///
/// # Errors
/// If it means none. The message calls them by `kind`.
pub fn select(kind: &str, key: &str, labels: &[(&str, Option<i64>)]) -> Result<Vec<usize>, String> {
    let (by_name, pattern) = (labels.iter().any(|(name, _)| *name == key), WildMatch::new(key));
    let fits = |(name, number): (&str, Option<i64>)| match by_name {
        true => name == key,
        false => pattern.matches(name) || number.is_some_and(|number| key.parse() == Ok(number)),
    };
    let found: Vec<usize> = (0..labels.len()).filter(|&at| fits(labels[at])).collect();
    if found.is_empty() { Err(unknown(kind, key, labels)) } else { Ok(found) }
}

impl<T> Assignment<T> {
    /// All that any part of a mesh may get.
    pub fn all(&self) -> impl Iterator<Item = &T> {
        let written = self.entries.iter().map(|entry| &entry.value).chain([&self.otherwise]);
        written.filter(|_| self.resolved.is_none()).chain(self.resolved.iter().flatten())
    }

    pub fn all_mut(&mut self) -> impl Iterator<Item = &mut T> {
        let entries = self.entries.iter_mut().map(|entry| &mut entry.value);
        entries.chain([&mut self.otherwise]).chain(self.resolved.iter_mut().flatten())
    }

    pub fn resolve(&self, labels: &[(&str, Option<i64>)]) -> Result<Vec<&T>, Error> {
        if let Some(resolved) = &self.resolved {
            return Ok(resolved.iter().collect());
        }
        let kind = self.kind;
        let mut chosen: Vec<Option<&Entry<T>>> = vec![None; labels.len()];
        let mut patterns = Vec::new();
        for entry in &self.entries {
            let by_name = labels.iter().any(|(name, _)| *name == entry.key);
            if !by_name && entry.key.contains(WILDCARDS) {
                patterns.push((entry, WildMatch::new(&entry.key)));
                continue;
            }
            let wanted = entry.key.parse::<i64>().ok();
            if !by_name && !labels.iter().any(|(_, number)| wanted.is_some() && *number == wanted) {
                return Err(entry.place.error(unknown(kind, &entry.key, labels)));
            }
            for (slot, (name, number)) in chosen.iter_mut().zip(labels) {
                let matches = if by_name { *name == entry.key } else { *number == wanted };
                if let Some(other) = matches.then(|| slot.replace(entry)).flatten() {
                    let message =
                        format!("this is the same {kind} as `{}`; use either its name or its number", other.key);
                    return Err(entry.place.error(message));
                }
            }
        }
        let fits_none = |(_, pattern): &&(_, WildMatch)| !labels.iter().any(|(name, _)| pattern.matches(name));
        if let Some((entry, _)) = patterns.iter().find(fits_none) {
            return Err(entry.place.error(unknown(kind, &entry.key, labels)));
        }
        patterns.sort_by_key(|(entry, _)| std::cmp::Reverse(narrowness(&entry.key)));
        for (slot, (name, _)) in chosen.iter_mut().zip(labels).filter(|(slot, _)| slot.is_none()) {
            let mut fitting = patterns.iter().filter(|(_, pattern)| pattern.matches(name)).map(|&(entry, _)| entry);
            *slot = fitting.next();
            if let Some((first, second)) =
                slot.zip(fitting.next()).filter(|(a, b)| narrowness(&a.key) == narrowness(&b.key))
            {
                let (other, name) = (excerpt(&first.key), excerpt(name));
                let message = format!("`{other}` fits the {kind} `{name}` just as well; give that an entry of its own");
                return Err(second.place.error(message));
            }
        }
        Ok(chosen.into_iter().map(|entry| entry.map_or(&self.otherwise, |entry| &entry.value)).collect())
    }
}

fn unknown(kind: &str, key: &str, labels: &[(&str, Option<i64>)]) -> String {
    let shown = labels.iter().map(|&(name, number)| match number {
        Some(number) if number.to_string() != name => format!("{}` or `{number}", excerpt(name)),
        _ => excerpt(name),
    });
    let hint = hint(key, labels.iter().map(|(name, _)| *name));
    format!("the mesh has no {kind} `{}`{hint}; its {kind}s are {}", excerpt(key), list(shown))
}
