//! Sets outside a debugger, where only the size of the job is unknown.

use crate::parse::{self, Operator, ParseError, Term};
use crate::{Pset, Rank};

/// A set in which `all` and `!` still wait for a job's size.
#[derive(Clone, Debug)]
pub struct Expression {
    /// Evaluated among all numbers up to `BEYOND`.
    members: Pset,
}

/// No range can name this number, so a set that holds it came from `all` or `!`.
const BEYOND: Rank = Rank(Rank::MAX.0 + 1);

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

    /// `None` if the term needs a debugger.
    pub fn of(term: &Term) -> Option<Expression> {
        evaluate(term).map(|members| Expression { members })
    }
}

impl std::str::FromStr for Expression {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Expression, ParseError> {
        Ok(Expression { members: evaluate(&parse::parse(text, false)?).unwrap_or_default() })
    }
}

fn evaluate(term: &Term) -> Option<Pset> {
    let everything = || Pset::range(Rank(0), BEYOND, 1);
    match term {
        Term::Ranks(ranks) => Some(ranks.clone()),
        Term::Name(name) if name == "all" => Some(everything()),
        Term::Not(term) => Some(everything().difference(&evaluate(term)?)),
        Term::List(items) => Some(Pset::union_of(&items.iter().map(evaluate).collect::<Option<Vec<_>>>()?)),
        // A chain of one operator is applied at once: step by step it would take quadratic time.
        Term::Chain(first, steps) => {
            steps.chunk_by(|a, b| a.0 == b.0).try_fold(evaluate(first)?, |set, chain| {
                let operands: Vec<Pset> =
                    chain.iter().map(|(_, operand)| evaluate(operand)).collect::<Option<_>>()?;
                Some(match chain[0].0 {
                    Operator::Union => set.union(&Pset::union_of(&operands)),
                    Operator::Difference => set.difference(&Pset::union_of(&operands)),
                    Operator::Intersection => {
                        operands.iter().fold(set, |set, operand| set.intersection(operand))
                    }
                })
            })
        }
        Term::Name(_) | Term::Condition(_) | Term::Threads(_) | Term::Snapshot(_) => None,
    }
}
