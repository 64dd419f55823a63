//! Help with a name that does not exist.

/// The candidate that `word` is most likely a misspelling of.
pub(crate) fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let length = word.chars().count();
    let distances = candidates.into_iter().filter_map(|candidate| {
        let known = candidate.to_lowercase();
        let allowed = (length + 1) / 3;
        let close = known.chars().count().abs_diff(length) <= allowed && length <= 256;
        let distance = close.then(|| strsim::osa_distance(&word, &known)).filter(|&distance| distance <= allowed);
        let abridged = length.min(known.len()) >= 3 && (known.starts_with(&word) || word.starts_with(&known));
        Some((distance.or(abridged.then_some(allowed + 1))?, candidate))
    });
    distances.min_by_key(|&(distance, _)| distance).map(|(_, candidate)| candidate)
}

/// ` (did you mean ...?)` for the nearest candidate, or nothing.
pub(crate) fn hint<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    nearest(word, candidates).map(|name| format!(" (did you mean `{name}`?)")).unwrap_or_default()
}

/// Names in backquotes, with commas between them; a very long list is cut.
pub(crate) fn list(names: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    const SHOWN: usize = 100;
    let mut names = names.into_iter();
    let shown = names.by_ref().take(SHOWN).map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// A user's text, short and printable enough for a message.
pub(crate) fn excerpt(text: &str) -> String {
    const SHOWN: usize = 100;
    let shown: String = text.chars().take(SHOWN).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(SHOWN).is_some() { shown + "..." } else { shown }
}
