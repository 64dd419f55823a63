//! A cursor over files that mix words and binary numbers. Its errors name the line or the byte.

use crate::error::{Error, Result};

/// How a number is stored in binary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Number {
    /// A signed integer of this many bytes.
    Int(usize),
    /// An unsigned integer of this many bytes.
    Unsigned(usize),
    /// A float of 4 or 8 bytes.
    Float(usize),
}

impl Number {
    pub fn size(self) -> usize {
        let (Self::Int(size) | Self::Unsigned(size) | Self::Float(size)) = self;
        size
    }

    /// The value of `self.size()` bytes. Integers are exact up to 2⁵³.
    #[inline]
    pub fn decode(self, bytes: &[u8], big_endian: bool) -> f64 {
        let bits = match *bytes {
            [a, b, c, d] => u64::from(u32::from_le_bytes([a, b, c, d])),
            [a, b, c, d, e, f, g, h] => u64::from_le_bytes([a, b, c, d, e, f, g, h]),
            _ => bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte)),
        };
        let spare = 64 - 8 * bytes.len();
        let bits = if big_endian { bits.swap_bytes() >> spare } else { bits };
        match self {
            Self::Int(_) => ((bits << spare) as i64 >> spare) as f64,
            Self::Unsigned(_) => bits as f64,
            Self::Float(4) => f64::from(f32::from_bits(bits as u32)),
            Self::Float(_) => f64::from_bits(bits),
        }
    }
}

/// A number in C's or Fortran's notation.
pub(crate) fn parse_number(word: &[u8]) -> Option<f64> {
    let word = std::str::from_utf8(word).ok()?;
    word.parse().ok().or_else(|| hrad_table::parse_number(word))
}

/// The start of some bytes, fit for a message.
pub(crate) fn quote(word: &[u8]) -> String {
    format!("`{}`", word[..word.len().min(40)].escape_ascii())
}

/// A name from a file, in whatever encoding.
pub(crate) fn text(bytes: &[u8]) -> String {
    hrad_table::decode(bytes).unwrap_or_else(|_| String::from_utf8_lossy(bytes).into())
}

/// Where `needle`, which is not empty, first occurs.
pub(crate) fn find(bytes: &[u8], needle: &[u8]) -> Option<usize> {
    bytes.windows(needle.len()).position(|window| window[0] == needle[0] && window == needle)
}

#[derive(Clone)]
pub(crate) struct Scanner<'a> {
    bytes: &'a [u8],
    position: usize,
    /// Whether `number` and its kin read bytes or words.
    pub binary: bool,
    pub big_endian: bool,
    /// Whether `#` starts a comment.
    pub comments: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0, binary: false, big_endian: false, comments: false }
    }

    pub fn position(&self) -> usize {
        self.position
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        if self.binary {
            return Error::new(format!("byte {}: {cause}", self.position));
        }
        let line = 1 + self.bytes[..self.position].trim_ascii_end().iter().filter(|&&byte| byte == b'\n').count();
        Error::new(format!("line {line}: {cause}"))
    }

    pub fn cut_short(&self) -> Error {
        self.error("the file ends too soon; it may have been cut short")
    }

    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let taken = self.rest().get(..count).ok_or_else(|| self.cut_short())?;
        self.position += count;
        Ok(taken)
    }

    /// The rest of the line, trimmed. The cursor ends after the line feed, where binary data may start.
    pub fn line(&mut self) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().position(|&byte| byte == b'\n').map_or(rest.len(), |end| end + 1);
        self.position += length;
        rest[..length].trim_ascii()
    }

    pub fn skip_space(&mut self) {
        self.position = self.bytes.len() - self.rest().trim_ascii_start().len();
    }

    /// The next word, or `None` at the end of the file.
    pub fn word(&mut self) -> Option<&'a [u8]> {
        loop {
            self.skip_space();
            let rest = self.rest();
            if self.comments && rest.first() == Some(&b'#') {
                self.line();
                continue;
            }
            let ends = |&byte: &u8| byte.is_ascii_whitespace() || (self.comments && byte == b'#');
            let length = rest.iter().position(ends).unwrap_or(rest.len());
            self.position += length;
            return (length > 0).then(|| &rest[..length]);
        }
    }

    pub fn peek(&self) -> Option<&'a [u8]> {
        self.clone().word()
    }

    /// A number: stored as `kind` in a binary file, and as a word otherwise.
    #[inline]
    pub fn number(&mut self, kind: Number) -> Result<f64> {
        if self.binary { Ok(kind.decode(self.take(kind.size())?, self.big_endian)) } else { self.written_number() }
    }

    pub fn skip(&mut self, kind: Number, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.number(kind).map(drop))
    }

    /// A number that is a word even in a binary file.
    pub fn written_number(&mut self) -> Result<f64> {
        let word = self.word().ok_or_else(|| self.cut_short())?;
        parse_number(word).ok_or_else(|| self.error(format!("expected a number, found {}", quote(word))))
    }

    #[inline]
    pub fn integer(&mut self, kind: Number) -> Result<i64> {
        let value = self.number(kind)?;
        self.whole(value)
    }

    pub fn written_integer(&mut self) -> Result<i64> {
        let value = self.written_number()?;
        self.whole(value)
    }

    #[inline]
    fn whole(&self, value: f64) -> Result<i64> {
        let whole = value as i64;
        if whole as f64 == value {
            Ok(whole)
        } else {
            Err(self.error(format!("expected a whole number, found {value:?}")))
        }
    }

    pub fn point(&mut self, kind: Number) -> Result<[f64; 3]> {
        let point = [self.number(kind)?, self.number(kind)?, self.number(kind)?];
        if !point.iter().all(|x| x.is_finite()) {
            return Err(self.error(format!("the coordinates {} are not finite", crate::vector::show(point))));
        }
        Ok(point)
    }

    /// Passes a count of `items` of `numbers` numbers each, if the rest of the file can hold them.
    pub fn fits(&self, count: i64, numbers: usize, items: &str) -> Result<usize> {
        let left = self.rest().len();
        usize::try_from(count).ok().filter(|count| count.saturating_mul(numbers) <= left).ok_or_else(|| {
            self.error(format!(
                "{count} {items} are announced, but only {left} bytes follow; the file may be cut short"
            ))
        })
    }

    /// Reads a count, and checks that it [`fits`](Self::fits).
    pub fn count(&mut self, kind: Number, numbers: usize, items: &str) -> Result<usize> {
        let count = self.integer(kind)?;
        self.fits(count, numbers, items)
    }
}
