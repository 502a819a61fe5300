//! The set type and its algebra.

use crate::Rank;
use crate::stretch::Stretch;

/// A set of ranks.
#[derive(Clone, Default)]
pub struct Pset {
    /// Ascending, not overlapping, and each has a member.
    pub(crate) stretches: Vec<Stretch>,
}

impl Pset {
    /// All ranks of a job of `size` processes.
    pub fn all(size: u32) -> Pset {
        match size.checked_sub(1) {
            Some(last) => Pset::range(Rank(0), Rank(last), 1),
            None => Pset::default(),
        }
    }

    /// `first:last:stride`. The caller has checked that it ascends.
    pub(crate) fn range(first: Rank, last: Rank, stride: u32) -> Pset {
        let span = u64::from(first.0)..u64::from(last.0) + 1;
        Pset { stretches: vec![Stretch::strided(span, stride.into())] }
    }

    pub fn is_empty(&self) -> bool {
        self.stretches.is_empty()
    }

    pub fn len(&self) -> u64 {
        self.stretches.iter().map(Stretch::len).sum()
    }

    pub fn contains(&self, rank: Rank) -> bool {
        let rank = u64::from(rank.0);
        let at = self.stretches.partition_point(|stretch| stretch.end <= rank);
        self.stretches.get(at).is_some_and(|s| s.start <= rank && s.runs(rank..rank + 1).next().is_some())
    }

    /// The members, ascending.
    pub fn iter(&self) -> impl Iterator<Item = Rank> + '_ {
        let runs = self.stretches.iter().flat_map(|s| s.runs(s.start..s.end));
        runs.flatten().map(|member| Rank(member as u32))
    }

    pub fn union(&self, other: &Pset) -> Pset {
        self.combine(other, |a, b| a || b)
    }

    pub fn intersection(&self, other: &Pset) -> Pset {
        self.combine(other, |a, b| a && b)
    }

    pub fn difference(&self, other: &Pset) -> Pset {
        self.combine(other, |a, b| a && !b)
    }

    /// Unites by halves, so that a long list does not cost the square of its length.
    pub fn union_of(sets: &[Pset]) -> Pset {
        match sets {
            [] => Pset::default(),
            [set] => set.clone(),
            _ => {
                let (left, right) = sets.split_at(sets.len() / 2);
                Pset::union_of(left).union(&Pset::union_of(right))
            }
        }
    }

    fn combine(&self, other: &Pset, keep: impl Fn(bool, bool) -> bool + Copy) -> Pset {
        let mut sides = [self, other].map(|set| set.stretches.iter().peekable());
        let mut result = Pset::default();
        let mut at = 0;
        loop {
            let mut until = u64::MAX;
            let covering = sides.each_mut().map(|side| {
                side.next_if(|stretch| stretch.end <= at);
                let stretch = *side.peek()?;
                let inside = stretch.start <= at;
                until = until.min(if inside { stretch.end } else { stretch.start });
                inside.then_some(stretch)
            });
            if until == u64::MAX {
                return result;
            }
            if let Some(stretch) = Stretch::combine(covering, at..until, keep) {
                result.push(stretch);
            }
            at = until;
        }
    }

    fn push(&mut self, stretch: Stretch) {
        match self.stretches.last_mut() {
            Some(last) if last.is_solid() && stretch.is_solid() && last.end == stretch.start => {
                last.end = stretch.end;
            }
            _ => self.stretches.push(stretch),
        }
    }
}

impl From<Rank> for Pset {
    fn from(rank: Rank) -> Pset {
        Pset::range(rank, rank, 1)
    }
}

impl FromIterator<Rank> for Pset {
    fn from_iter<I: IntoIterator<Item = Rank>>(ranks: I) -> Pset {
        let mut ranks: Vec<u64> = ranks.into_iter().map(|rank| rank.0.into()).collect();
        ranks.sort_unstable();
        ranks.dedup();
        let mut set = Pset::default();
        for rank in ranks {
            set.push(Stretch::strided(rank..rank + 1, 1));
        }
        set
    }
}

impl PartialEq for Pset {
    fn eq(&self, other: &Pset) -> bool {
        self.combine(other, |a, b| a != b).is_empty()
    }
}

impl Eq for Pset {}
