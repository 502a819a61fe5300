//! The grammar of sets.
//!
//! ```text
//! set   = list { operator list }       left to right; all operators bind alike
//! list  = item { "," item }
//! item  = N [ ":" N [ ":" N ] ] | "all" | "nil" | "(" set ")" | "!" list
//! ```

use crate::{Pset, Rank};

const MAX_NESTING: usize = 200;

/// What is wrong with a set's text, and where.
#[derive(Debug, thiserror::Error)]
#[error("column {column}: {cause}")]
pub struct ParseError {
    column: usize,
    cause: String,
}

/// A set as the user wrote it. `all` and `!` need a job's size before it can be listed.
#[derive(Clone, Debug)]
pub struct Expression {
    /// Evaluated among all numbers up to `BEYOND`.
    members: Pset,
}

/// No range can name this number, so a set that holds it came from `all` or `!`.
const BEYOND: Rank = Rank(Rank::MAX.0 + 1);

fn everything() -> Pset {
    Pset::range(Rank(0), BEYOND, 1)
}

impl Expression {
    /// The members, unless they depend on the size of a job.
    pub fn finite(&self) -> Option<&Pset> {
        (!self.members.contains(BEYOND)).then_some(&self.members)
    }

    /// The members that exist in a job of `size` ranks.
    pub fn within(&self, size: u32) -> Pset {
        self.members.intersection(&Pset::all(size))
    }

    pub fn contains(&self, rank: Rank) -> bool {
        self.members.contains(rank)
    }
}

impl std::str::FromStr for Expression {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Expression, ParseError> {
        let mut parser = Parser { text, rest: text, depth: 0 };
        let members = parser.set()?;
        match parser.peek() {
            None => Ok(Expression { members }),
            Some(_) => Err(parser.expected("`,`, `+`, `-` or `&`")),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Operator {
    Union,
    Difference,
    Intersection,
}

const OPERATORS: [(&str, Operator); 7] = [
    ("||", Operator::Union),
    ("|", Operator::Union),
    ("+", Operator::Union),
    ("-", Operator::Difference),
    ("&&", Operator::Intersection),
    ("&", Operator::Intersection),
    ("*", Operator::Intersection),
];

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn set(&mut self) -> Result<Pset, ParseError> {
        let mut set = self.list()?;
        let mut steps = Vec::new();
        while let Some(&(_, operator)) = OPERATORS.iter().find(|(sign, _)| self.eat(sign)) {
            steps.push((operator, self.list()?));
        }
        // A chain of one operator is applied at once: step by step it would take quadratic time.
        for chain in steps.chunk_by(|a, b| a.0 == b.0) {
            let operands: Vec<Pset> = chain.iter().map(|(_, operand)| operand.clone()).collect();
            set = match chain[0].0 {
                Operator::Union => set.union(&Pset::union_of(&operands)),
                Operator::Difference => set.difference(&Pset::union_of(&operands)),
                Operator::Intersection => operands.iter().fold(set, |set, operand| set.intersection(operand)),
            };
        }
        Ok(set)
    }

    fn list(&mut self) -> Result<Pset, ParseError> {
        if self.depth > MAX_NESTING {
            return Err(self.error(self.rest, format!("sets nest at most {MAX_NESTING} deep")));
        }
        self.depth += 1;
        let mut items = vec![self.item()?];
        while self.eat(",") {
            items.push(self.item()?);
        }
        self.depth -= 1;
        Ok(Pset::union_of(&items))
    }

    fn item(&mut self) -> Result<Pset, ParseError> {
        if self.eat("!") {
            return Ok(everything().difference(&self.list()?));
        }
        if self.eat("(") {
            let set = self.set()?;
            return if self.eat(")") { Ok(set) } else { Err(self.expected("`)`")) };
        }
        let start = self.rest;
        match self.peek() {
            Some('0'..='9') => self.range(),
            Some('{') => {
                Err(self.error(start, "a `{condition}` set needs a debugger to test it in each process"))
            }
            Some(letter) if letter.is_alphabetic() => match self.word() {
                "all" => Ok(everything()),
                "nil" => Ok(Pset::default()),
                name => {
                    Err(self.error(start, format!("no set is named {name:?}; the names are `all` and `nil`")))
                }
            },
            _ => Err(self.expected("a rank, a range such as `0:3`, `(` or `!`")),
        }
    }

    fn range(&mut self) -> Result<Pset, ParseError> {
        let start = self.rest;
        let first = self.number()?;
        let last = if self.eat(":") { self.number()? } else { first };
        let stride = if self.eat(":") { self.number()?.0 } else { 1 };
        if last < first {
            return Err(
                self.error(start, format!("the range {first}:{last} runs backwards; write {last}:{first}"))
            );
        }
        if stride == 0 {
            return Err(self.error(start, "a range's stride must be at least 1"));
        }
        Ok(Pset::range(first, last, stride))
    }

    fn number(&mut self) -> Result<Rank, ParseError> {
        if !self.peek().is_some_and(|next| next.is_ascii_digit()) {
            return Err(self.expected("a number"));
        }
        let start = self.rest;
        self.word().parse().map_err(|error: crate::NotARank| self.error(start, error.to_string()))
    }

    fn word(&mut self) -> &'a str {
        let end = self.rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(self.rest.len());
        let word;
        (word, self.rest) = self.rest.split_at(end);
        word
    }

    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        self.rest.chars().next()
    }

    fn eat(&mut self, sign: &str) -> bool {
        self.peek();
        self.rest.strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn expected(&mut self, what: &str) -> ParseError {
        let found = self.peek().map_or("the end".to_owned(), |next| format!("{next:?}"));
        self.error(self.rest, format!("expected {what}, found {found}"))
    }

    fn error(&self, at: &str, cause: impl Into<String>) -> ParseError {
        let column = self.text[..self.text.len() - at.len()].chars().count() + 1;
        ParseError { column, cause: cause.into() }
    }
}
