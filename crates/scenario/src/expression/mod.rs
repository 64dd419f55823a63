//! Arithmetic expressions, compiled to a small stack machine.

mod functions;
mod lexer;
mod noise;
mod parser;

use std::fmt;

use functions::{Binary, Unary};

/// A formula in some variables. Its constant parts are computed once, when it is parsed.
///
/// ```
/// use hrad_scenario::Expression;
///
/// let formula = Expression::parse("if(x > 0, -x^2, y)", &["x", "y"])?;
/// assert_eq!(formula.evaluate(&[3.0, 1.0]), -9.0);
/// # Ok::<(), hrad_scenario::SyntaxError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    code: Vec<Step>,
    /// A bound on the values that wait on the stack at once.
    height: usize,
}

/// Why a text is not an expression.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SyntaxError {
    /// The character at fault, from 1.
    pub position: usize,
    /// The cause.
    pub message: String,
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, at character {}", self.message, self.position)
    }
}

impl std::error::Error for SyntaxError {}

/// One instruction, in postfix order.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    Constant(f64),
    Variable(usize),
    Unary(Unary),
    Binary(Binary),
    /// A binary operation whose right operand is constant.
    BinaryWith(Binary, f64),
    /// Takes x, y, z and the seed.
    Noise,
    /// Takes a condition, and skips this many steps if it is 0.
    SkipUnless(usize),
    Skip(usize),
}

impl Expression {
    /// Compiles `text`. An empty name in `variables` keeps its position unused.
    ///
    /// # Errors
    /// If the text is not an expression in these variables, or is nested more than 200 deep.
    pub fn parse(text: &str, variables: &[&str]) -> Result<Self, SyntaxError> {
        parser::compile(text, variables).map(Self::from_code)
    }

    /// The value for the variables in the order in which they were named.
    ///
    /// An undefined operation gives NaN, which comparisons, `min`, `max` and conditions pass on.
    ///
    /// # Panics
    /// If `variables` is too short.
    #[inline]
    pub fn evaluate(&self, variables: &[f64]) -> f64 {
        const USUAL_HEIGHT: usize = 12;
        match self.code[..] {
            [Step::Constant(value)] => value,
            _ if self.height <= USUAL_HEIGHT => self.run(variables, &mut [0.0; USUAL_HEIGHT]),
            _ => self.run(variables, &mut vec![0.0; self.height]),
        }
    }

    /// The value, if no variable is left in the expression.
    pub fn constant(&self) -> Option<f64> {
        constant(&self.code)
    }

    /// Whether it reads the variable with this index.
    pub(crate) fn uses(&self, variable: usize) -> bool {
        self.code.contains(&Step::Variable(variable))
    }

    /// The compiled form as a text, for cache keys: spacing, needless brackets and the spelling of constants are gone.
    pub fn canonical(&self) -> String {
        let words = self.code.iter().map(|step| match step {
            Step::Constant(value) => format!("{value:e}"),
            Step::Variable(index) => format!("${index}"),
            Step::Unary(function) => format!("{function:?}"),
            Step::Binary(function) => format!("{function:?}"),
            Step::BinaryWith(function, value) => format!("{value:e} {function:?}"),
            Step::Noise => "Noise".into(),
            Step::SkipUnless(steps) => format!("If{steps}"),
            Step::Skip(steps) => format!("Else{steps}"),
        });
        words.collect::<Vec<_>>().join(" ")
    }

    pub(crate) fn variable(index: usize) -> Self {
        Self::from_code(vec![Step::Variable(index)])
    }

    fn from_code(code: Vec<Step>) -> Self {
        let (mut now, mut height) = (0usize, 0);
        for step in &code {
            match step {
                Step::Constant(_) | Step::Variable(_) => now += 1,
                Step::Unary(_) | Step::BinaryWith(..) => {}
                // The second branch of a condition starts without the first one's result.
                Step::Binary(_) | Step::SkipUnless(_) | Step::Skip(_) => now -= 1,
                Step::Noise => now -= 3,
            }
            height = height.max(now);
        }
        Self { code, height }
    }

    /// The top of the stack stays in a register.
    fn run(&self, variables: &[f64], stack: &mut [f64]) -> f64 {
        let (mut top, mut below, mut next) = (0.0, 0, 0);
        while let Some(&step) = self.code.get(next) {
            next += 1;
            match step {
                Step::Constant(value) => (stack[below], below, top) = (top, below + 1, value),
                Step::Variable(index) => (stack[below], below, top) = (top, below + 1, variables[index]),
                Step::Unary(function) => top = function.apply(top),
                Step::Binary(function) => {
                    below -= 1;
                    top = function.apply(stack[below], top);
                }
                Step::BinaryWith(function, value) => top = function.apply(top, value),
                Step::Noise => {
                    below -= 3;
                    top = noise::noise([stack[below], stack[below + 1], stack[below + 2]], top);
                }
                Step::SkipUnless(_) if top.is_nan() => return top,
                Step::SkipUnless(steps) => {
                    next += if top == 0.0 { steps } else { 0 };
                    below -= 1;
                    top = stack[below];
                }
                Step::Skip(steps) => next += steps,
            }
        }
        top
    }
}

impl From<f64> for Expression {
    fn from(value: f64) -> Self {
        // Adding 0 turns -0 into 0, so that both have one canonical form.
        Self::from_code(vec![Step::Constant(value + 0.0)])
    }
}

fn constant(code: &[Step]) -> Option<f64> {
    match code {
        [Step::Constant(value)] => Some(*value),
        _ => None,
    }
}
