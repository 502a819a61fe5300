//! Sets of ranks, as every tool reads and writes them: `0:3,7`, `1:31:2`, `0:63 - 5`.
//!
//! A set costs what its ranges cost, not what its members cost, and that holds for strided
//! ranges too. So a set is a list of stretches that each repeat one pattern, and no operation
//! but [`Pset::iter`] visits members one by one.

mod display;
mod expression;
mod members;
mod parse;
mod set;
mod stretch;

pub use expression::Expression;
pub use members::{Members, ThreadNumber, fold};
pub use parse::{Operator, ParseError, Term};
pub use set::Pset;

/// A process's number in `MPI_COMM_WORLD`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub struct Rank(pub u32);

impl Rank {
    /// MPI numbers ranks with a C `int`.
    pub const MAX: Rank = Rank(i32::MAX as u32);
}

impl std::fmt::Display for Rank {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

/// The text given is not a number from 0 to [`Rank::MAX`].
#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not a rank: ranks are whole numbers from 0 to {max}", max = Rank::MAX)]
pub struct NotARank(String);

impl std::str::FromStr for Rank {
    type Err = NotARank;

    fn from_str(text: &str) -> Result<Rank, NotARank> {
        let rank = text.parse().ok().map(Rank);
        rank.filter(|&rank| rank <= Rank::MAX).ok_or_else(|| NotARank(text.to_owned()))
    }
}
