//! Sets of processes and threads, and the folding of equal answers by set.

use crate::{Pset, Rank};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// A thread's number within its process. The main thread is 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ThreadNumber(pub u32);

/// Threads of ranks. A whole process is all its threads, even those that it has yet to start.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Members {
    /// The ranks for every thread number that `threads` does not list.
    others: Pset,
    /// No entry equals `others`.
    threads: BTreeMap<ThreadNumber, Pset>,
}

impl From<Pset> for Members {
    fn from(ranks: Pset) -> Members {
        Members { others: ranks, threads: BTreeMap::new() }
    }
}

impl From<Rank> for Members {
    fn from(rank: Rank) -> Members {
        Pset::from(rank).into()
    }
}

impl Members {
    pub fn threads(ranks: &Pset, numbers: impl IntoIterator<Item = ThreadNumber>) -> Members {
        let threads = numbers.into_iter().filter(|_| !ranks.is_empty()).map(|number| (number, ranks.clone()));
        Members { others: Pset::default(), threads: threads.collect() }
    }

    fn ranks_with(&self, thread: ThreadNumber) -> &Pset {
        self.threads.get(&thread).unwrap_or(&self.others)
    }

    pub fn contains(&self, rank: Rank, thread: ThreadNumber) -> bool {
        self.ranks_with(thread).contains(rank)
    }

    /// Whether it has the process, and not only some of its threads.
    pub fn contains_all_of(&self, rank: Rank) -> bool {
        self.threads.values().chain([&self.others]).all(|ranks| ranks.contains(rank))
    }

    pub fn has_only_processes(&self) -> bool {
        self.threads.is_empty()
    }

    pub fn is_empty(&self) -> bool {
        self.others.is_empty() && self.threads.is_empty()
    }

    /// The ranks that have any thread in it.
    pub fn ranks(&self) -> Pset {
        self.threads.values().fold(self.others.clone(), |all, ranks| all.union(ranks))
    }

    /// The threads of `rank` that it names one by one.
    pub fn named_threads(&self, rank: Rank) -> impl Iterator<Item = ThreadNumber> {
        self.threads.iter().filter(move |(_, ranks)| ranks.contains(rank)).map(|(&number, _)| number)
    }

    fn pointwise(sets: &[&Members], combine: impl Fn(Vec<&Pset>) -> Pset) -> Members {
        let others = combine(sets.iter().map(|set| &set.others).collect());
        let numbers: BTreeSet<ThreadNumber> =
            sets.iter().flat_map(|set| set.threads.keys().copied()).collect();
        let threads = numbers
            .into_iter()
            .map(|number| (number, combine(sets.iter().map(|set| set.ranks_with(number)).collect())));
        Members { threads: threads.filter(|(_, ranks)| *ranks != others).collect(), others }
    }

    pub fn union_of<'a>(sets: impl IntoIterator<Item = &'a Members>) -> Members {
        Members::pointwise(&sets.into_iter().collect::<Vec<_>>(), |sets| {
            Pset::union_of(&sets.into_iter().cloned().collect::<Vec<_>>())
        })
    }

    pub fn union(&self, other: &Members) -> Members {
        Members::union_of([self, other])
    }

    pub fn intersection(&self, other: &Members) -> Members {
        Members::pointwise(&[self, other], |sets| sets[0].intersection(sets[1]))
    }

    pub fn difference(&self, other: &Members) -> Members {
        Members::pointwise(&[self, other], |sets| sets[0].difference(sets[1]))
    }
}

/// As the grammar reads it: `0:3`, `1.2`, `0:1,(2,5).1:3`.
impl std::fmt::Display for Members {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let whole = self.threads.values().fold(self.others.clone(), |all, ranks| all.intersection(ranks));
        let atom = |set: &Pset| {
            Some(set.to_string()).filter(|text| !text.contains(',')).unwrap_or_else(|| format!("({set})"))
        };
        let by_thread = |of: &dyn Fn(&Pset) -> Pset| {
            let mut numbers: Vec<(Pset, Vec<Rank>)> = Vec::new();
            for (number, ranks) in self
                .threads
                .iter()
                .map(|(number, ranks)| (Rank(number.0), of(ranks)))
                .filter(|(_, ranks)| !ranks.is_empty())
            {
                match numbers.iter_mut().find(|(same, _)| *same == ranks) {
                    Some((_, numbers)) => numbers.push(number),
                    None => numbers.push((ranks, vec![number])),
                }
            }
            numbers
                .into_iter()
                .map(|(ranks, numbers)| format!("{}.{}", atom(&ranks), atom(&numbers.into_iter().collect())))
                .collect::<Vec<_>>()
        };
        let mut items = by_thread(&|ranks| ranks.difference(&self.others));
        if !self.others.is_empty() || items.is_empty() {
            items.insert(0, self.others.to_string());
        }
        f.write_str(&items.join(","))?;
        if whole == self.others {
            Ok(())
        } else {
            write!(f, " - {}", by_thread(&|ranks| self.others.difference(ranks)).join(","))
        }
    }
}

/// Joins the sets that gave equal answers, and orders the answers by their lowest ranks.
/// The cost is that of the ranges in the sets, however many ranks those hold.
pub fn fold<T: Ord>(answers: impl IntoIterator<Item = (Members, T)>) -> Vec<(Members, T)> {
    let mut equal: BTreeMap<T, Vec<Members>> = BTreeMap::new();
    answers.into_iter().for_each(|(members, answer)| equal.entry(answer).or_default().push(members));
    let mut folded: Vec<_> =
        equal.into_iter().map(|(answer, sets)| (Members::union_of(&sets), answer)).collect();
    folded.sort_by_cached_key(|(members, _)| {
        let first = members.ranks().iter().next();
        (first, first.and_then(|rank| members.named_threads(rank).next()))
    });
    folded
}
