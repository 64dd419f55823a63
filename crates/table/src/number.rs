//! The spellings of a number.

/// Reads a number with a decimal point, in the spellings of C and Fortran: `1.5e-3`, `1.5D-03`, `1.5-103`, `+.5`.
///
/// The typographic minus sign and full-width digits are read too. `nan` and `inf` give those values.
pub fn parse_number(text: &str) -> Option<f64> {
    parse(text, false)
}

/// As [`parse_number`], with a comma for the decimal mark if `comma`.
pub(crate) fn parse(text: &str, comma: bool) -> Option<f64> {
    if comma && text.contains('.') {
        return None;
    }
    text.parse().ok().or_else(|| respell(text, comma))
}

fn respell(text: &str, comma: bool) -> Option<f64> {
    let mut spelt = [0u8; 96];
    let mut length = 0;
    let mut letters = text.trim().chars().map(plain);
    while let Some(letter) = letters.next() {
        if length + 2 > spelt.len() {
            return None;
        }
        let so_far = &spelt[..length];
        let after_digit = so_far.last().is_some_and(u8::is_ascii_digit);
        let byte = match letter {
            '0'..='9' | '.' => letter as u8,
            ',' if comma => b'.',
            'e' | 'E' | 'd' | 'D' | 'q' | 'Q' => b'e',
            // Fortran drops the letter of an exponent that needs three digits.
            '+' | '-' if after_digit => {
                if !so_far.contains(&b'.') || letters.clone().count() != 3 {
                    return None;
                }
                spelt[length] = b'e';
                length += 1;
                letter as u8
            }
            '+' | '-' => letter as u8,
            // Marks between thousands that can mean nothing else.
            '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' if after_digit => {
                if letters.clone().take_while(char::is_ascii_digit).count() != 3 {
                    return None;
                }
                continue;
            }
            _ => return None,
        };
        spelt[length] = byte;
        length += 1;
    }
    std::str::from_utf8(&spelt[..length]).ok()?.parse().ok()
}

/// The ASCII character that a typographic or full-width one stands for.
pub(crate) fn plain(letter: char) -> char {
    match letter {
        '\u{2212}' | '\u{2013}' => '-',
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(letter) - 0xfee0) as u8),
        _ => letter,
    }
}

/// Whether `text` could be a whole number with one `mark` between its thousands, such as `12,345`.
pub(crate) fn could_be_grouped(text: &str, mark: char) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    text.trim_start_matches(['+', '-']).split_once(mark).is_some_and(|(head, tail)| {
        (1..=3).contains(&head.len()) && !head.starts_with('0') && tail.len() == 3 && digits(head) && digits(tail)
    })
}
