//! The numbers of a line of JCAMP-DX. In its compressed forms a letter stands for a separator, a sign and a digit.

use crate::error::excerpt;

#[derive(Clone, Copy)]
pub(super) enum Item {
    /// NaN for `?`.
    Value(f64),
    /// From the value before.
    Difference(f64),
    /// How often the item before occurs in all.
    Times(usize),
}

/// Whether a line has a letter that cannot be an exponent's.
pub(super) fn is_compressed(line: &str) -> bool {
    line.contains(|letter: char| matches!(letter, '@' | '%') || letter.is_ascii_alphabetic() && !"Ee".contains(letter))
}

pub(super) fn split(line: &str, compressed: bool) -> Result<Vec<Item>, String> {
    let (mut items, mut rest) = (Vec::new(), line);
    loop {
        rest = rest.trim_start_matches([' ', '\t', ',', ';']);
        let Some(lead) = rest.chars().next() else { return Ok(items) };
        let digit = |zero: u8| lead as u8 - zero;
        let (item, start): (fn(f64) -> Item, String) = match lead {
            '0'..='9' | '.' | '+' | '-' => (Item::Value, lead.into()),
            '?' => (Item::Value, "NaN".into()),
            '@'..='I' => (Item::Value, digit(b'@').to_string()),
            'a'..='i' => (Item::Value, format!("-{}", digit(b'a' - 1))),
            '%' => (Item::Difference, "0".into()),
            'J'..='R' => (Item::Difference, digit(b'J' - 1).to_string()),
            'j'..='r' => (Item::Difference, format!("-{}", digit(b'j' - 1))),
            'S'..='Z' => (|times| Item::Times(times as usize), digit(b'S' - 1).to_string()),
            's' => (|times| Item::Times(times as usize), "9".into()),
            _ => return Err(format!("{} is not a number of JCAMP-DX", excerpt(rest))),
        };
        let digits = |from: usize| {
            rest[from..].find(|c: char| !c.is_ascii_digit() && c != '.').map_or(rest.len(), |at| from + at)
        };
        let mut end = digits(1);
        // `E` is also the digit 5, so among compressed numbers an exponent needs its sign.
        match rest.as_bytes()[end..] {
            [b'E' | b'e', b'+' | b'-', b'0'..=b'9', ..] if !lead.is_ascii_alphabetic() => end = digits(end + 2),
            [b'E' | b'e', b'0'..=b'9', ..] if !compressed && !lead.is_ascii_alphabetic() => end = digits(end + 1),
            _ => {}
        }
        let value =
            (start + &rest[1..end]).parse().map_err(|_| format!("{} is not a number", excerpt(&rest[..end])))?;
        items.push(item(value));
        rest = &rest[end..];
    }
}
