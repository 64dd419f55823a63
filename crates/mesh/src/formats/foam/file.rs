//! The syntax of an OpenFOAM file: a header, dictionaries, and lists that are words or raw bytes.

use crate::error::{Error, Result};
use crate::formats::scanner::{Number, Scanner, find, parse_number, quote, text};
use crate::vector::Point;

const PUNCTUATION: &[u8] = b"(){};";

pub(super) struct File<'a> {
    /// It stays in text mode, except inside a list of numbers.
    scanner: Scanner<'a>,
    binary: bool,
    label: Number,
    scalar: Number,
    /// The header's name for what the file holds.
    pub class: String,
}

impl<'a> File<'a> {
    /// Reads the header.
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let scanner = Scanner::new(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes));
        let mut file =
            Self { scanner, binary: false, label: Number::Int(4), scalar: Number::Float(8), class: String::new() };
        file.expect(b"FoamFile")?;
        let (mut format, mut arch) = (String::new(), String::new());
        file.dictionary(|file, key| {
            match key {
                "format" => format = file.word()?,
                "arch" => arch = file.word()?,
                "class" => file.class = file.word()?,
                _ => {}
            }
            Ok(())
        })?;
        file.binary = format == "binary";
        for part in arch.split(';').map(str::trim).filter(|part| format == "binary" && !part.is_empty()) {
            match part {
                "LSB" | "label=32" | "scalar=64" => {}
                "MSB" => file.scanner.big_endian = true,
                "label=64" => file.label = Number::Int(8),
                "scalar=32" => file.scalar = Number::Float(4),
                _ => {
                    return Err(Error::new(format!(
                        "binary data with `{part}` cannot be read; write the mesh as ascii"
                    )));
                }
            }
        }
        Ok(file)
    }

    /// The next word, quoted text or mark of punctuation.
    fn token(&mut self) -> Result<&'a [u8]> {
        loop {
            self.scanner.skip_space();
            let rest = self.scanner.rest();
            let through =
                |end: &[u8], from: usize| find(&rest[from..], end).map_or(usize::MAX, |at| from + at + end.len());
            let ends_word = |at: &usize| {
                let byte = rest[*at];
                byte.is_ascii_whitespace()
                    || PUNCTUATION.contains(&byte)
                    || matches!(rest[*at..], [b'/', b'/' | b'*', ..])
            };
            match rest {
                [] => return Err(self.scanner.cut_short()),
                [b'/', b'/', ..] => _ = self.scanner.line(),
                [b'/', b'*', ..] => _ = self.scanner.take(through(b"*/", 2))?,
                [b'"', ..] => return self.scanner.take(through(b"\"", 1)),
                [mark, ..] if PUNCTUATION.contains(mark) => return self.scanner.take(1),
                _ => return self.scanner.take((1..rest.len()).find(ends_word).unwrap_or(rest.len())),
            }
        }
    }

    fn peek(&mut self) -> Result<&'a [u8]> {
        let before = self.scanner.clone();
        let token = self.token();
        self.scanner = before;
        token
    }

    fn unexpected(&self, wanted: &str, found: &[u8]) -> Error {
        self.scanner.error(format!("expected {wanted}, found {}", quote(found)))
    }

    fn expect(&mut self, wanted: &[u8]) -> Result<()> {
        let found = self.token()?;
        if found == wanted { Ok(()) } else { Err(self.unexpected(&quote(wanted), found)) }
    }

    pub fn word(&mut self) -> Result<String> {
        match self.token()? {
            mark @ [byte] if PUNCTUATION.contains(byte) => Err(self.unexpected("a word", mark)),
            word => Ok(text(word).trim_matches('"').into()),
        }
    }

    fn number(&mut self) -> Result<f64> {
        let token = self.token()?;
        parse_number(token).filter(|value| value.is_finite()).ok_or_else(|| self.unexpected("a finite number", token))
    }

    fn integer(&mut self) -> Result<i64> {
        let token = self.token()?;
        let value = std::str::from_utf8(token).ok().and_then(|word| word.parse().ok());
        value.ok_or_else(|| self.unexpected("a whole number", token))
    }

    pub fn count(&mut self) -> Result<usize> {
        let count = self.integer()?;
        count.try_into().map_err(|_| self.scanner.error(format!("expected a count, found {count}")))
    }

    /// Reads `{ key value; … }`. `entry` is given each key, and what it leaves of the value is passed over.
    pub fn dictionary(&mut self, mut entry: impl FnMut(&mut Self, &str) -> Result<()>) -> Result<()> {
        self.expect(b"{")?;
        loop {
            match self.token()? {
                b"}" => return Ok(()),
                b";" => continue,
                key => entry(self, &text(key))?,
            }
            // A value ends at a semicolon, unless it is a dictionary itself.
            let mut depth = 0_usize;
            loop {
                match (self.token()?, depth) {
                    (b";", 0) | (b"}", 1) => break,
                    (b"}", 0) => return Err(self.unexpected("`;`", b"}")),
                    (b"{", _) => depth += 1,
                    (b"}", _) => depth -= 1,
                    _ => {}
                }
            }
        }
    }

    /// The length before a list, which a text may leave out.
    fn length(&mut self) -> Result<Option<usize>> {
        if self.peek()?.starts_with(b"List<") {
            self.token()?;
        }
        if self.peek()? == b"(" { Ok(None) } else { self.count().map(Some) }
    }

    /// Reads a list whose items are set off by words even in a binary file. `item` is given each one's position.
    pub fn each(&mut self, item: impl FnMut(&mut Self, usize) -> Result<()>) -> Result<()> {
        let length = self.length()?;
        self.items(length, item)
    }

    fn items(&mut self, length: Option<usize>, mut item: impl FnMut(&mut Self, usize) -> Result<()>) -> Result<()> {
        self.expect(b"(")?;
        let mut count = 0;
        while self.peek()? != b")" {
            item(self, count)?;
            count += 1;
        }
        match length.filter(|&length| length != count) {
            Some(length) => Err(self.scanner.error(format!("the list announces {length} items, but has {count}"))),
            None => self.expect(b")"),
        }
    }

    /// A list of numbers, or of tuples of them, which a binary file holds as bytes.
    fn list<T>(
        &mut self,
        length: Option<usize>,
        stored: impl Fn(&mut Scanner) -> Result<T>,
        written: impl Fn(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        match length.filter(|_| self.binary) {
            // An empty list has no brackets in binary.
            Some(0) if self.peek().ok() != Some(b"(") => Ok(Vec::new()),
            Some(length) => {
                self.expect(b"(")?;
                self.scanner.binary = true;
                let values = (0..length).map(|_| stored(&mut self.scanner)).collect::<Result<_>>()?;
                self.expect(b")")?;
                self.scanner.binary = false;
                Ok(values)
            }
            None => {
                let mut values = Vec::new();
                self.items(length, |file, _| written(file).map(|value| values.push(value)))?;
                Ok(values)
            }
        }
    }

    /// A list of whole numbers. `N{value}` repeats one, at most `most_alike` times.
    pub fn labels(&mut self, most_alike: usize) -> Result<Vec<i64>> {
        let (length, label) = (self.length()?, self.label);
        if let Some(length) = length.filter(|&length| length <= most_alike && self.peek().ok() == Some(b"{")) {
            self.token()?;
            let value = self.integer()?;
            return self.expect(b"}").map(|()| vec![value; length]);
        }
        self.list(length, |scanner| scanner.integer(label), Self::integer)
    }

    pub fn points(&mut self) -> Result<Vec<Point>> {
        let (length, scalar) = (self.length()?, self.scalar);
        let written = |file: &mut Self| {
            file.expect(b"(")?;
            let point = [file.number()?, file.number()?, file.number()?];
            file.expect(b")").map(|()| point)
        };
        self.list(length, |scanner| scanner.point(scalar), written)
    }
}
