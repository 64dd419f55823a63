//! The list of what an archive depends on.

use std::fmt::Display;

use rkyv::{Archive, Deserialize, Serialize};

use crate::name::{Key, Name, Part, is_kind};

/// Everything that an archive's content depends on. The key is its digest and the archive carries a copy, so what
/// an archive says about its origin is exactly what named it.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recipe {
    /// What sort of thing is made.
    pub kind: String,
    /// The version of the code that makes it, raised whenever the same inputs would give other content.
    pub revision: u32,
    /// The keys of other archives and the digests of data, by name.
    pub inputs: Vec<(String, Key)>,
    /// The settings, by name.
    pub settings: Vec<(String, String)>,
    /// Which part of the result is made.
    pub part: Part,
}

impl Recipe {
    /// A recipe with no inputs or settings.
    ///
    /// # Panics
    /// If `kind` is not 1 to 16 lower-case ASCII letters.
    pub fn new(kind: &str, revision: u32) -> Self {
        assert!(is_kind(kind), "{kind:?} cannot be the kind of an archive");
        Self { kind: kind.to_owned(), revision, inputs: Vec::new(), settings: Vec::new(), part: Part::WHOLE }
    }

    /// Adds an input.
    #[must_use]
    pub fn input(mut self, name: &str, key: Key) -> Self {
        self.inputs.push((name.to_owned(), key));
        self
    }

    /// Adds a setting. Rust displays a float with all the digits that tell it from its neighbours.
    #[must_use]
    pub fn setting(mut self, name: &str, value: impl Display) -> Self {
        self.settings.push((name.to_owned(), value.to_string()));
        self
    }

    /// The recipe of one part of the result.
    #[must_use]
    pub fn for_part(&self, part: Part) -> Self {
        Self { part, ..self.clone() }
    }

    /// The digest of all but the part.
    pub fn key(&self) -> Key {
        let numbers = [self.revision, self.inputs.len() as u32].map(u32::to_le_bytes);
        let inputs = self.inputs.iter().flat_map(|(name, key)| [name.as_bytes(), &key.0]);
        let settings = self.settings.iter().flat_map(|(name, value)| [name.as_bytes(), value.as_bytes()]);
        Key::of([self.kind.as_bytes(), numbers.as_flattened()].into_iter().chain(inputs).chain(settings))
    }

    /// The name of the archive that it makes.
    pub fn name(&self) -> Name {
        Name { kind: self.kind.clone(), key: self.key(), part: self.part }
    }
}
