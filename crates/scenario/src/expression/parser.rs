//! Precedence climbing that emits postfix code and folds constants as it goes.
//!
//! No tree is built, so a long sum needs no recursion: only nesting does, and that is bounded.

use super::functions::{Binary, FUNCTIONS, Function, Unary};
use super::lexer::{Lexer, Token};
use super::{Step, SyntaxError, constant, noise};
use crate::suggest::{excerpt, hint, list};

/// The deepest nesting of brackets, signs and powers.
const MAX_DEPTH: usize = 200;

/// How tightly operators bind, from the loosest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
}

pub(super) fn compile(text: &str, variables: &[&str]) -> Result<Vec<Step>, SyntaxError> {
    let mut parser = Parser { lexer: Lexer::new(text)?, variables, code: Vec::new(), depth: 0 };
    parser.expression(Level::Or)?;
    let lexer = &parser.lexer;
    match lexer.token {
        Token::End => Ok(parser.code),
        Token::Symbol(",") => Err(lexer.error("unexpected `,` (write numbers with a decimal point)")),
        Token::Symbol(")") => Err(lexer.error("this `)` closes nothing")),
        _ => Err(lexer.error(format!("expected an operator such as `*`, found {}", lexer.found()))),
    }
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    variables: &'a [&'a str],
    code: Vec<Step>,
    depth: usize,
}

/// An infix operator, its level, and the loosest level that its right operand may have.
fn infix(token: Token) -> Option<(Binary, Level, Level)> {
    let Token::Symbol(symbol) = token else { return None };
    let comparison = |function| (function, Level::Comparison, Level::Sum);
    Some(match symbol {
        "or" => (Binary::Or, Level::Or, Level::And),
        "and" => (Binary::And, Level::And, Level::Not),
        "<" => comparison(Binary::Less),
        "<=" => comparison(Binary::LessOrEqual),
        ">" => comparison(Binary::Greater),
        ">=" => comparison(Binary::GreaterOrEqual),
        "==" => comparison(Binary::Equal),
        "!=" => comparison(Binary::Unequal),
        "+" => (Binary::Add, Level::Sum, Level::Product),
        "-" => (Binary::Subtract, Level::Sum, Level::Product),
        "*" => (Binary::Multiply, Level::Product, Level::Sign),
        "/" => (Binary::Divide, Level::Product, Level::Sign),
        "^" => (Binary::Power, Level::Power, Level::Power),
        _ => return None,
    })
}

impl Parser<'_> {
    /// Compiles operators of `loosest` and tighter. Returns where their code starts.
    fn expression(&mut self, loosest: Level) -> Result<usize, SyntaxError> {
        if self.depth > MAX_DEPTH {
            return Err(self
                .lexer
                .error(format!("the expression is nested too deeply (the limit is {MAX_DEPTH} levels)")));
        }
        self.depth += 1;
        let left = self.code.len();
        self.operand()?;
        let mut compared = false;
        while let Some((function, level, right)) = infix(self.lexer.token).filter(|found| found.1 >= loosest) {
            if level == Level::Comparison && std::mem::replace(&mut compared, true) {
                return Err(self.lexer.error("comparisons do not chain (write `a < x and x < b`)"));
            }
            self.lexer.advance()?;
            // Only a power can follow itself to the right without end; other operators are not nesting.
            let free = usize::from(level != Level::Power);
            self.depth -= free;
            let right = self.expression(right)?;
            self.depth += free;
            self.binary(function, left, right);
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<(), SyntaxError> {
        let (token, at) = (self.lexer.token, self.lexer.start);
        if !matches!(token, Token::Number(_) | Token::Name(_) | Token::Symbol("(" | "+" | "-" | "not")) {
            return Err(self.lexer.error(format!("expected a number, a name or `(`, found {}", self.lexer.found())));
        }
        self.lexer.advance()?;
        match token {
            Token::Number(value) => self.code.push(Step::Constant(value)),
            Token::Name(name) if self.lexer.token == Token::Symbol("(") => self.call(name, at)?,
            Token::Name(name) => self.code.push(self.name(name, at)?),
            Token::Symbol("+") => drop(self.expression(Level::Sign)?),
            Token::Symbol("-") => self.expression(Level::Sign).map(|start| self.unary(Unary::Negate, start))?,
            Token::Symbol("not") => self.expression(Level::Not).map(|start| self.unary(Unary::Not, start))?,
            _ => {
                self.expression(Level::Or)?;
                self.expect(")", "")?;
            }
        }
        Ok(())
    }

    fn name(&self, name: &str, at: usize) -> Result<Step, SyntaxError> {
        if let Some(index) = self.variables.iter().position(|variable| *variable == name) {
            return Ok(Step::Variable(index));
        }
        let known = || self.variables.iter().copied().filter(|name| !name.is_empty()).chain(["pi", "e"]);
        let message = match name {
            "pi" | "π" => return Ok(Step::Constant(std::f64::consts::PI)),
            "e" => return Ok(Step::Constant(std::f64::consts::E)),
            _ if FUNCTIONS.iter().any(|(function, _)| *function == name) => {
                format!("`{name}` needs its arguments in brackets")
            }
            "nx" | "ny" | "nz" => format!("`{name}` exists only on walls; the names here are {}", list(known())),
            _ => {
                format!("unknown name `{}`{}; the names here are {}", excerpt(name), hint(name, known()), list(known()))
            }
        };
        Err(self.lexer.error_at(at, message))
    }

    fn call(&mut self, name: &str, at: usize) -> Result<(), SyntaxError> {
        let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name) else {
            return Err(self.lexer.error_at(at, self.unknown_function(name)));
        };
        let usage = match function {
            Function::One(_) => "(a)",
            Function::Two(_) => "(a, b)",
            Function::Many(_) => "(a, b, ...)",
            Function::If => "(condition, then, otherwise)",
            Function::Clamp => "(a, low, high)",
            Function::Noise => "(x, y, z, seed)",
        };
        let usage = &format!(" in `{name}{usage}`");
        self.lexer.advance()?;
        let first = self.expression(Level::Or)?;
        match function {
            Function::One(function) => self.unary(function, first),
            Function::Two(function) => self.combine(function, first, usage)?,
            Function::Many(function) => {
                self.combine(function, first, usage)?;
                while self.lexer.token == Token::Symbol(",") {
                    self.combine(function, first, usage)?;
                }
            }
            Function::Clamp => {
                self.combine(Binary::Max, first, usage)?;
                self.combine(Binary::Min, first, usage)?;
            }
            Function::If => self.branches(first, usage)?,
            Function::Noise => self.noise(first, usage)?,
        }
        self.expect(")", usage)
    }

    fn unknown_function(&self, name: &str) -> String {
        let names = || FUNCTIONS.iter().map(|(name, _)| *name);
        match name {
            "log" => "`log` is ambiguous (write `ln` or `log10`)".into(),
            _ if self.variables.contains(&name) => format!("expected an operator such as `*` after `{name}`"),
            _ => format!(
                "unknown function `{}`{}; the functions are {}",
                excerpt(name),
                hint(name, names()),
                list(names())
            ),
        }
    }

    fn argument(&mut self, usage: &str) -> Result<usize, SyntaxError> {
        self.expect(",", usage)?;
        self.expression(Level::Or)
    }

    /// Applies `function` to the code from `left` on and to the next argument.
    fn combine(&mut self, function: Binary, left: usize, usage: &str) -> Result<(), SyntaxError> {
        self.argument(usage).map(|right| self.binary(function, left, right))
    }

    fn branches(&mut self, condition: usize, usage: &str) -> Result<(), SyntaxError> {
        let then = self.argument(usage)?;
        let otherwise = self.argument(usage)?;
        let otherwise = self.code.split_off(otherwise);
        let then = self.code.split_off(then);
        if let Some(truth) = constant(&self.code[condition..]).filter(|truth| !truth.is_nan()) {
            self.code.truncate(condition);
            self.code.extend(if truth == 0.0 { otherwise } else { then });
        } else {
            self.code.push(Step::SkipUnless(then.len() + 1));
            self.code.extend(then);
            self.code.push(Step::Skip(otherwise.len()));
            self.code.extend(otherwise);
        }
        Ok(())
    }

    fn noise(&mut self, first: usize, usage: &str) -> Result<(), SyntaxError> {
        self.argument(usage)?;
        self.argument(usage)?;
        if self.lexer.take(",")? {
            self.expression(Level::Or)?;
        } else {
            self.code.push(Step::Constant(0.0));
        }
        match self.code[first..] {
            [Step::Constant(x), Step::Constant(y), Step::Constant(z), Step::Constant(seed)] => {
                self.fold(first, noise::noise([x, y, z], seed));
            }
            _ => self.code.push(Step::Noise),
        }
        Ok(())
    }

    fn expect(&mut self, symbol: &'static str, usage: &str) -> Result<(), SyntaxError> {
        if self.lexer.take(symbol)? {
            return Ok(());
        }
        Err(self.lexer.error(format!("expected `{symbol}`{usage}, found {}", self.lexer.found())))
    }

    fn unary(&mut self, function: Unary, start: usize) {
        match constant(&self.code[start..]) {
            Some(value) => self.fold(start, function.apply(value)),
            None => self.code.push(Step::Unary(function)),
        }
    }

    fn binary(&mut self, function: Binary, left: usize, right: usize) {
        match (constant(&self.code[left..right]), constant(&self.code[right..])) {
            (Some(a), Some(b)) => self.fold(left, function.apply(a, b)),
            (None, Some(b)) => self.code[right] = Step::BinaryWith(function, b),
            _ => self.code.push(Step::Binary(function)),
        }
    }

    /// Replaces the code from `start` on with its value.
    fn fold(&mut self, start: usize, value: f64) {
        self.code.truncate(start);
        self.code.push(Step::Constant(value + 0.0));
    }
}
