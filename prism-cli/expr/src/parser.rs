//! The syntax of expressions.

use crate::arithmetic::Number;
use crate::lexer::{Token, tokens};
use crate::{Error, Result};

/// Also bounds the length of a chain of operators, since that nests to the left.
const MOST_NESTING: usize = 200;

#[derive(Debug)]
pub enum Expression {
    Number(Number),
    Text(Vec<u8>),
    Name(String),
    Unary(&'static str, Box<Expression>),
    Binary(&'static str, Box<[Expression; 2]>),
    Choice(Box<[Expression; 3]>),
    Member(Box<Expression>, String),
    Index(Box<Expression>, Vec<Subscript>),
    /// An intrinsic, or a part of a Fortran array or string.
    Apply(Box<Expression>, Vec<Subscript>),
    Cast(TypeName, Box<Expression>),
    SizeOfType(TypeName),
}

#[derive(Debug)]
pub enum Subscript {
    One(Expression),
    /// The first, the last and the stride.
    Range([Option<Expression>; 3]),
}

#[derive(Debug)]
pub struct TypeName {
    pub words: Vec<String>,
    pub pointers: usize,
}

const TYPE_WORDS: [&str; 15] = [
    "void", "char", "short", "int", "long", "float", "double", "signed", "unsigned", "bool", "const",
    "struct", "union", "enum", "class",
];

/// From the loosest to the tightest.
const LEVELS: [&[&str]; 12] = [
    &[".eqv.", ".neqv."],
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", "<=", ">", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
    &["**"],
];
const COMPARISONS: usize = 6;
const POWERS: usize = 11;

pub fn parse(text: &str, is_fortran: bool) -> Result<Expression> {
    let tokens = tokens(text, is_fortran)?;
    let mut parser = Parser { rest: &tokens, is_fortran, depth: 0 };
    let expression = parser.choice()?;
    if parser.rest.is_empty() { Ok(expression) } else { Err(parser.expected("an operator")) }
}

struct Parser<'a> {
    rest: &'a [Token],
    is_fortran: bool,
    depth: usize,
}

impl Parser<'_> {
    fn eat(&mut self, sign: &'static str) -> bool {
        self.rest.strip_prefix(&[Token::Sign(sign)]).map(|rest| self.rest = rest).is_some()
    }

    fn need(&mut self, sign: &'static str) -> Result<()> {
        if self.eat(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    fn expected(&self, what: &str) -> Error {
        Error::Other(match self.rest.first() {
            None => format!("expected {what} at the end of the expression"),
            Some(Token::Sign("=")) => format!("expected {what}, found `=`; to compare, write `==`"),
            Some(Token::Sign(sign)) => format!("expected {what}, found `{sign}`"),
            Some(Token::Name(name)) => format!("expected {what}, found `{name}`"),
            Some(Token::Text(_)) => format!("expected {what}, found a string"),
            Some(Token::Number(_)) => format!("expected {what}, found a number"),
        })
    }

    fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MOST_NESTING {
            Err(Error::Other(format!("expressions nest at most {MOST_NESTING} deep")))
        } else {
            Ok(())
        }
    }

    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Result<Expression>) -> Result<Expression> {
        let depth = self.depth;
        self.deepen()?;
        let expression = parse(self)?;
        self.depth = depth;
        Ok(expression)
    }

    fn choice(&mut self) -> Result<Expression> {
        let condition = self.binary(0)?;
        if !self.eat("?") {
            return Ok(condition);
        }
        let then = self.nested(Self::choice)?;
        self.need(":")?;
        Ok(Expression::Choice(Box::new([condition, then, self.nested(Self::choice)?])))
    }

    fn binary(&mut self, least: usize) -> Result<Expression> {
        self.nested(|parser| {
            let mut left = parser.unary()?;
            while let Some(&Token::Sign(sign)) = parser.rest.first()
                && let Some(level) =
                    LEVELS.iter().position(|signs| signs.contains(&sign)).filter(|&level| level >= least)
            {
                parser.rest = &parser.rest[1..];
                parser.deepen()?;
                left = Expression::Binary(
                    sign,
                    Box::new([left, parser.binary(level + usize::from(level != POWERS))?]),
                );
            }
            Ok(left)
        })
    }

    /// A type in parentheses. A lone name is one only where a value could not be.
    fn type_name(&mut self) -> Option<TypeName> {
        let inside = self.rest.strip_prefix(&[Token::Sign("(")]).filter(|_| !self.is_fortran)?;
        let words: Vec<String> = inside
            .iter()
            .map_while(|token| if let Token::Name(word) = token { Some(word.clone()) } else { None })
            .collect();
        let pointers = inside[words.len()..].iter().take_while(|token| **token == Token::Sign("*")).count();
        let rest = inside[words.len() + pointers..].strip_prefix(&[Token::Sign(")")])?;
        let is_keyword = TYPE_WORDS.contains(&words.first()?.as_str());
        if !(is_keyword
            || pointers > 0
            || matches!(rest.first(), Some(Token::Name(_) | Token::Number(_) | Token::Sign("("))))
        {
            return None;
        }
        self.rest = rest;
        Some(TypeName { words, pointers })
    }

    fn unary(&mut self) -> Result<Expression> {
        if let Some(name) = self.type_name() {
            return Ok(Expression::Cast(name, Box::new(self.nested(Self::unary)?)));
        }
        let (sign, operand) = match self.rest {
            [Token::Sign(sign @ (".not." | "-" | "+" | "!" | "~" | "*" | "&")), rest @ ..] => (*sign, rest),
            [Token::Name(name), rest @ ..] if name == "sizeof" => ("sizeof", rest),
            _ => return self.postfix(),
        };
        self.rest = operand;
        if let Some(name) = (sign == "sizeof").then(|| self.type_name()).flatten() {
            return Ok(Expression::SizeOfType(name));
        }
        Ok(match sign {
            ".not." => Expression::Unary("!", Box::new(self.binary(COMPARISONS)?)),
            _ => Expression::Unary(sign, Box::new(self.binary(POWERS)?)),
        })
    }

    fn postfix(&mut self) -> Result<Expression> {
        let mut value = match self.rest.split_first() {
            Some((Token::Number(number), rest)) => {
                self.rest = rest;
                Expression::Number(*number)
            }
            Some((Token::Text(text), rest)) => {
                self.rest = rest;
                Expression::Text(text.clone())
            }
            _ if self.eat("(") => {
                let mut inner = self.choice()?;
                if self.is_fortran && self.eat(",") {
                    let parts = vec![Subscript::One(inner), Subscript::One(self.choice()?)];
                    inner = Expression::Apply(Box::new(Expression::Name("cmplx".into())), parts);
                }
                self.need(")")?;
                inner
            }
            _ => Expression::Name(self.name("a value")?),
        };
        loop {
            value = if self.eat("[") {
                let mut subscripts = Vec::new();
                while subscripts.is_empty() || self.eat("[") {
                    subscripts.push(self.subscript()?);
                    self.need("]")?;
                }
                Expression::Index(Box::new(value), subscripts)
            } else if self.eat("(") {
                let mut arguments = Vec::new();
                while !self.eat(")") {
                    if !arguments.is_empty() {
                        self.need(",")?;
                    }
                    arguments.push(self.subscript()?);
                }
                Expression::Apply(Box::new(value), arguments)
            } else if self.eat(".") || self.eat("->") || (self.is_fortran && self.eat("%")) {
                Expression::Member(Box::new(value), self.name("a member's name")?)
            } else {
                return Ok(value);
            };
            self.deepen()?;
        }
    }

    fn subscript(&mut self) -> Result<Subscript> {
        let part = |parser: &mut Self| {
            let is_left_out = matches!(parser.rest.first(), Some(Token::Sign(":" | "," | ")" | "]")));
            (!is_left_out).then(|| parser.choice()).transpose()
        };
        let first = part(self)?;
        if !self.eat(":") {
            return first.map(Subscript::One).ok_or_else(|| self.expected("a value"));
        }
        let last = part(self)?;
        Ok(Subscript::Range([first, last, if self.eat(":") { Some(self.choice()?) } else { None }]))
    }

    fn name(&mut self, what: &str) -> Result<String> {
        let Some((Token::Name(name), rest)) = self.rest.split_first() else {
            return Err(self.expected(what));
        };
        self.rest = rest;
        Ok(name.clone())
    }
}
