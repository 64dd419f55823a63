//! The words of an expression.

use super::SyntaxError;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    /// An operator, a bracket or a comma, in its main spelling.
    Symbol(&'static str),
    End,
}

/// Each spelling of a symbol with its main one. The longer of two that start alike comes first.
const SYMBOLS: [(&str, &str); 24] = [
    ("**", "^"),
    ("<=", "<="),
    (">=", ">="),
    ("==", "=="),
    ("!=", "!="),
    ("&&", "and"),
    ("||", "or"),
    ("!", "not"),
    ("+", "+"),
    ("-", "-"),
    ("\u{2212}", "-"),
    ("\u{2013}", "-"),
    ("*", "*"),
    ("×", "*"),
    ("·", "*"),
    ("/", "/"),
    ("^", "^"),
    ("<", "<"),
    (">", ">"),
    ("≤", "<="),
    ("≥", ">="),
    ("(", "("),
    (")", ")"),
    (",", ","),
];

/// Reads a text one token ahead.
pub(super) struct Lexer<'a> {
    text: &'a str,
    pub token: Token<'a>,
    /// The byte at which `token` starts.
    pub start: usize,
    end: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Result<Self, SyntaxError> {
        let mut lexer = Self { text, token: Token::End, start: 0, end: 0 };
        lexer.advance()?;
        Ok(lexer)
    }

    pub fn error_at(&self, byte: usize, message: impl Into<String>) -> SyntaxError {
        SyntaxError { position: self.text[..byte].chars().count() + 1, message: message.into() }
    }

    pub fn error(&self, message: impl Into<String>) -> SyntaxError {
        self.error_at(self.start, message)
    }

    /// The current token, for a message.
    pub fn found(&self) -> String {
        match self.token {
            Token::End => "the end".into(),
            _ => format!("`{}`", crate::suggest::excerpt(&self.text[self.start..self.end])),
        }
    }

    /// Moves past `symbol` if that is the current token.
    pub fn take(&mut self, symbol: &'static str) -> Result<bool, SyntaxError> {
        let found = self.token == Token::Symbol(symbol);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub fn advance(&mut self) -> Result<(), SyntaxError> {
        let rest = self.text[self.end..].trim_start();
        self.start = self.text.len() - rest.len();
        let (token, length) = match rest.chars().next() {
            None => (Token::End, 0),
            Some('0'..='9' | '.') => {
                let length = number_length(rest.as_bytes());
                let value = rest[..length].parse().map_err(|_| self.error("this is not a number"))?;
                (Token::Number(value), length)
            }
            Some(first) if first.is_alphabetic() || first == '_' => {
                let name =
                    rest.split(|c: char| !(c.is_alphabetic() || c.is_ascii_digit() || c == '_')).next().unwrap_or(rest);
                let operator = ["and", "or", "not"].into_iter().find(|word| *word == name);
                (operator.map_or(Token::Name(name), Token::Symbol), name.len())
            }
            Some(first) => match SYMBOLS.iter().find(|(spelling, _)| rest.starts_with(spelling)) {
                Some((spelling, symbol)) => (Token::Symbol(symbol), spelling.len()),
                None if first == '=' => return Err(self.error("write `==` to compare")),
                None if first == '%' => return Err(self.error("write `mod(a, b)` for a remainder, and 0.3 for 30%")),
                None => return Err(self.error(format!("unexpected `{}`", first.escape_debug()))),
            },
        };
        (self.token, self.end) = (token, self.start + length);
        Ok(())
    }
}

fn number_length(text: &[u8]) -> usize {
    let mantissa = text.iter().take_while(|byte| byte.is_ascii_digit() || **byte == b'.').count();
    let marker = match text[mantissa..] {
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => 2,
        [b'e' | b'E', b'0'..=b'9', ..] => 1,
        _ => return mantissa,
    };
    mantissa + marker + text[mantissa + marker..].iter().take_while(|byte| byte.is_ascii_digit()).count()
}
