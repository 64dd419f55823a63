//! `[check]`.

use crate::Error;
use crate::document::Node;
use crate::value::Section;

/// How a run measures its own error.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Check {
    /// Whether it does.
    pub enabled: bool,
    /// At how many points; `None` for the default.
    pub points: Option<usize>,
    /// The rays that each point starts with; `None` for the default.
    pub rays: Option<usize>,
}

impl Check {
    pub(crate) fn read(root: &Section) -> Result<Self, Error> {
        let section = root.section("check", &["enabled", "points", "rays"])?;
        let count = |key, range| section.optional(key, |node| Ok(node.count(range)? as usize));
        Ok(Self {
            enabled: section.optional("enabled", Node::boolean)?.unwrap_or(true),
            points: count("points", 16..=100_000)?,
            rays: count("rays", 100..=1_000_000)?,
        })
    }
}
