//! What lies beyond a wall: nothing, the open sky, another wall, or more of the same land.

use wildmatch::WildMatch;

use crate::assignment::Entry;
use crate::document::{Node, Value};
use crate::suggest::excerpt;
use crate::value::Section;
use crate::{Error, Place, Wall};

/// The keys that make a wall a surface.
const SURFACE: [&str; 8] =
    ["diffuse", "emissivity", "temperature", "emission", "intensity", "angular", "heat", "outside"];

/// What lies beyond a wall.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Passage {
    /// Matter: the sun's beam does not enter.
    Closed,
    /// The sky: the beam enters.
    Open,
    /// The wall of this name or number: what leaves by one enters by the other.
    Periodic(String),
    /// More of the same land and air. It is a perfect mirror, but the beam comes in through that air, and leaves.
    Continued,
}

/// `[mesh.terrain] sides`.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Sides {
    Open,
    Periodic,
    Continued,
}

impl Sides {
    pub fn read(node: &Node) -> Result<Self, Error> {
        node.choice(&[("continued", Self::Continued), ("periodic", Self::Periodic), ("open", Self::Open)])
    }

    /// Adds an entry for each side that has none.
    pub fn add_to(self, entries: &mut Vec<Entry<Wall>>, place: &Place) {
        for [side, other] in [["xmin", "xmax"], ["xmax", "xmin"], ["ymin", "ymax"], ["ymax", "ymin"]] {
            let passage = match self {
                Self::Open => Passage::Open,
                Self::Periodic => Passage::Periodic(other.to_owned()),
                Self::Continued => Passage::Continued,
            };
            if !entries.iter().any(|entry| WildMatch::new(&entry.key).matches(side)) {
                entries.push(entry(side, passage, place));
            }
        }
    }
}

fn entry(key: &str, passage: Passage, place: &Place) -> Entry<Wall> {
    Entry { key: key.to_owned(), place: place.clone(), value: Wall::bare(passage, place.clone()) }
}

impl Passage {
    /// Whether `section` makes a wall the sky. A file's own keys replace inherited ones.
    pub(crate) fn is_sky(section: &Section) -> Result<bool, Error> {
        let Some(node) = section.get("sky") else { return Ok(false) };
        let others = [&SURFACE[..], &["mirror", "periodic", "continued"]].concat();
        let shut = section.get("open").filter(|open| matches!(open.value, Value::Boolean(false)));
        let rivals = others.iter().filter_map(|key| section.get(key)).chain(shut);
        match rivals.min_by_key(|rival| rival.generation) {
            _ if !node.boolean()? => Ok(false),
            Some(rival) if rival.generation == node.generation => {
                Err(rival.place.error("a `sky` wall is open and no surface, so it takes no other key"))
            }
            rival => Ok(rival.is_none_or(|rival| rival.generation > node.generation)),
        }
    }

    /// That of a wall which is no surface, if `section` makes it one. A file's own keys replace inherited ones.
    pub(crate) fn through(section: &Section) -> Result<Option<Self>, Error> {
        let others = [&SURFACE[..], &["mirror", "open"]].concat();
        let Some((key, node)) = section.one_of(&["periodic", "continued"])? else { return Ok(None) };
        let passage = match (key, &node.value) {
            (_, Value::Boolean(false)) => return Ok(None),
            ("continued", _) => node.boolean().map(|_| Self::Continued)?,
            (_, &Value::Number(number)) => Self::Periodic(number.to_string()),
            (_, Value::Text(_)) => Self::Periodic(node.text()?.to_owned()),
            _ => return Err(node.expected("the name of the wall on the other side")),
        };
        if others.iter().filter_map(|key| section.get(key)).any(|other| other.generation < node.generation) {
            return Ok(None);
        }
        section.refuse_beside(node, &others, &format!("a {key} wall is no surface, so it takes no other key"))?;
        Ok(Some(passage))
    }

    /// That of any other wall, and whether `open` states it.
    pub(crate) fn of_surface(section: &Section, mirrors: bool) -> Result<(Self, bool), Error> {
        let is_bare = !mirrors && SURFACE.iter().all(|key| section.get(key).is_none());
        let stated = section.optional("open", |node| match node.boolean()? {
            true if mirrors => Err(node.place.error("the sun cannot shine in through a mirror")),
            open => Ok(open),
        })?;
        Ok((if stated.unwrap_or(is_bare) { Self::Open } else { Self::Closed }, stated.is_some()))
    }
}

/// Gives the other wall of each periodic pair its entry. `generation` says how far along `extends` a key was set.
pub(crate) fn pair(entries: &mut Vec<Entry<Wall>>, generation: impl Fn(&str) -> usize) -> Result<(), Error> {
    for index in 0..entries.len() {
        let Entry { key, place, value: Wall { passage: Passage::Periodic(other), .. } } = entries[index].clone() else {
            continue;
        };
        if key == "default" || other == "default" || [&key, &other].iter().any(|key| key.contains(['*', '?'])) {
            return Err(
                place.error("a periodic pair is two walls, each by its own name, as in xmin.periodic = \"xmax\"")
            );
        } else if key == other {
            return Err(place.error("a wall cannot be periodic with itself; name the wall on the other side"));
        }
        let partner = entry(&other, Passage::Periodic(key.clone()), &place);
        match entries.iter_mut().find(|entry| entry.key == other) {
            None => entries.push(partner),
            Some(entry) if entry.value.passage == partner.value.passage => {}
            Some(entry) if generation(&other) > generation(&key) => *entry = partner,
            Some(entry) => {
                let key = excerpt(&key);
                return Err(entry
                    .place
                    .error(format!("this wall is periodic with `{key}`, so it takes no other entry")));
            }
        }
    }
    Ok(())
}
