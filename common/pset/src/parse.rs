//! The grammar of sets.
//!
//! ```text
//! set   = list { operator list }       left to right; all operators bind alike
//! list  = item { "," item }
//! item  = atom [ "." atom ] | "!" list | "snapshot" list       threads follow the dot
//! atom  = N [ ":" N [ ":" N ] ] | name | "{" condition "}" | "(" set ")"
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

/// A set as the user wrote it.
#[derive(Clone, Debug)]
pub enum Term {
    Ranks(Pset),
    Name(String),
    /// An expression, to be tested in each process.
    Condition(String),
    /// Some threads of some processes.
    Threads(Box<[Term; 2]>),
    Not(Box<Term>),
    /// The members now, whatever becomes of them.
    Snapshot(Box<Term>),
    List(Vec<Term>),
    Chain(Box<Term>, Vec<(Operator, Term)>),
}

impl std::str::FromStr for Term {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Term, ParseError> {
        parse(text, true)
    }
}

/// Only a debugger has threads, conditions, and names other than `all` and `nil`.
pub(crate) fn parse(text: &str, in_debugger: bool) -> Result<Term, ParseError> {
    let mut parser = Parser { text, rest: text, depth: 0, in_debugger };
    let term = parser.set()?;
    match parser.peek() {
        None => Ok(term),
        Some(_) => Err(parser.expected("`,`, `+`, `-` or `&`")),
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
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
    in_debugger: bool,
}

impl<'a> Parser<'a> {
    fn set(&mut self) -> Result<Term, ParseError> {
        let first = self.list()?;
        let mut steps = Vec::new();
        while let Some(&(_, operator)) = OPERATORS.iter().find(|(sign, _)| self.eat(sign)) {
            steps.push((operator, self.list()?));
        }
        Ok(if steps.is_empty() { first } else { Term::Chain(Box::new(first), steps) })
    }

    fn list(&mut self) -> Result<Term, ParseError> {
        if self.depth > MAX_NESTING {
            return Err(self.error(self.rest, format!("sets nest at most {MAX_NESTING} deep")));
        }
        self.depth += 1;
        let mut items = vec![self.item()?];
        while self.eat(",") {
            items.push(self.item()?);
        }
        self.depth -= 1;
        Ok(if items.len() == 1 { items.remove(0) } else { Term::List(items) })
    }

    fn item(&mut self) -> Result<Term, ParseError> {
        if self.eat("!") {
            return Ok(Term::Not(Box::new(self.list()?)));
        }
        Ok(match self.atom()? {
            Term::Name(name) if name == "snapshot" => Term::Snapshot(Box::new(self.list()?)),
            processes if self.in_debugger && self.eat(".") => {
                Term::Threads(Box::new([processes, self.atom()?]))
            }
            atom => atom,
        })
    }

    fn atom(&mut self) -> Result<Term, ParseError> {
        if self.eat("(") {
            let set = self.set()?;
            return if self.eat(")") { Ok(set) } else { Err(self.expected("`)`")) };
        }
        let start = self.rest;
        match self.peek() {
            Some('0'..='9') => self.range().map(Term::Ranks),
            Some('{') if self.in_debugger => {
                let (condition, rest) =
                    start[1..].split_once('}').ok_or_else(|| self.error(start, "this `{` has no `}`"))?;
                self.rest = rest;
                Ok(Term::Condition(condition.to_owned()))
            }
            Some('{') => {
                Err(self.error(start, "a `{condition}` set needs a debugger to test it in each process"))
            }
            Some(letter) if letter.is_alphabetic() => match self.word() {
                "nil" => Ok(Term::Ranks(Pset::default())),
                name if name == "all" || self.in_debugger => Ok(Term::Name(name.to_owned())),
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
        let end =
            self.rest.find(|c: char| !c.is_alphanumeric() && c != '_' && c != '$').unwrap_or(self.rest.len());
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
