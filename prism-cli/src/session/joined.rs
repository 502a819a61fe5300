//! Evaluates expressions in which distributed arrays stand whole.
//!
//! Each array is given a range of addresses that no process has, in which its elements lie side by
//! side. The usual evaluator then does all the rest, and its reads become errands for the owners.

use super::Session;
use crate::command_text::replace_phrase;
use crate::distributed::Global;
use crate::distributed::protocol::{Errand, Role, Source, Task};
use crate::protocol::Item;
use anyhow::{Result, anyhow, bail};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use prism_debuginfo::dwarf::{Axis, Type};
use prism_expr::{Context, Error, Evaluator, Expression, Storage, Value};
use prism_picture::{Order, Reduction, Span};
use prism_pset::{Members, Pset};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;

/// An array's addresses begin with its number, and then a bit that is set in those of its owners.
const OFFSET_BITS: u32 = 53;
const OWNER_SIZE: u64 = 4;
const MOST_READ_AHEAD: u64 = 1 << 22;
const WHOLE: &str = "prism_whole_";
const OWN: &str = "prism_own_";

pub struct Named {
    pub name: String,
    pub ignores_case: bool,
    pub global: Global,
    /// The owners that cannot be read, and what to say of them.
    pub absent: (Pset, String),
}

pub struct Joined<'a> {
    session: RefCell<&'a mut Session>,
    /// Those whose ordinary variables are meant.
    members: Members,
    pub arrays: Vec<Named>,
    /// For each array, the last that was read of it, from that offset on.
    read: Vec<RefCell<(u64, Vec<u8>)>>,
    /// Members of structures, which only their processes can find.
    designators: RefCell<Vec<String>>,
    /// The evaluator would show it in place of each element.
    failure: RefCell<Option<String>>,
}

impl<'a> Joined<'a> {
    /// There is at least one array.
    pub fn new(session: &'a mut Session, members: Members, arrays: Vec<Named>) -> Joined<'a> {
        let (read, (designators, failure)) =
            (arrays.iter().map(|_| RefCell::default()).collect(), Default::default());
        Joined { session: session.into(), members, arrays, read, designators, failure }
    }

    pub fn parse(&self, text: &str) -> Result<Expression> {
        let mut text = text.to_owned();
        for (number, Named { name, ignores_case, .. }) in self.arrays.iter().enumerate() {
            text = replace_phrase(&text, name, *ignores_case, &format!("{WHOLE}{number}"));
        }
        let dot = if self.is_fortran() { "%" } else { r"(?:\.|->)" };
        let pattern = regex::Regex::new(&format!(r#""[^"]*"|'[^']*'|\b[A-Za-z_]\w*(?:{dot}[A-Za-z_]\w*)+"#))?;
        let mut designators = self.designators.borrow_mut();
        let text = pattern.replace_all(&text, |found: &regex::Captures| {
            if found[0].starts_with(['"', '\'']) || found[0].starts_with(WHOLE) {
                return found[0].to_owned();
            }
            designators.push(found[0].to_owned());
            format!("{OWN}{}", designators.len() - 1)
        });
        Ok(prism_expr::parse(&text, self.is_fortran())?)
    }

    pub fn value(&self, text: &str) -> Result<Value> {
        let expression = self.parse(text)?;
        self.with(|evaluator| evaluator.value(&expression))
    }

    pub fn with<T>(&self, work: impl FnOnce(Evaluator) -> prism_expr::Result<T>) -> Result<T> {
        let result = work(Evaluator(self));
        self.failure.take().map_or(Ok(()), |cause| Err(anyhow!(cause)))?;
        Ok(result?)
    }

    /// The array's number, whether it is its owners, and the offset.
    fn place(&self, address: u64) -> prism_expr::Result<(usize, bool, u64)> {
        let range = (address >> OFFSET_BITS) as usize;
        let number = (range / 2).checked_sub(1).filter(|&number| number < self.arrays.len());
        let number = number.ok_or("beside a distributed array, a pointer cannot be followed")?;
        Ok((number, range % 2 == 1, address % (1 << OFFSET_BITS)))
    }

    fn send(&self, array: &Named, errand: Errand) -> Result<crate::protocol::Reply> {
        if errand.tasks.keys().any(|&rank| array.absent.0.contains(prism_pset::Rank(rank))) {
            bail!(array.absent.1.clone());
        }
        self.session.borrow_mut().run_errand(errand)
    }

    /// Gives a task to each owner of some of those elements.
    fn share_out(
        &self,
        array: &Named,
        numbers: &Range<u64>,
        task: impl Fn(u32, Range<u64>) -> Task,
    ) -> Result<crate::protocol::Reply> {
        let global = &array.global;
        let tasks = global.pieces().filter_map(|(rank, shares)| {
            let local = global.local_range(&shares, numbers);
            (!local.is_empty()).then(|| (rank.0, (task(rank.0, local), shares)))
        });
        self.send(array, Errand { source: global.source.clone(), tasks: tasks.collect(), order: None })
    }

    fn fetch(&self, array: &Named, numbers: Range<u64>) -> Result<Vec<u8>> {
        let mut answers = Vec::new();
        for (members, outcome) in self.share_out(array, &numbers, |_, local| Task::Read(local))? {
            if let Ok(Item::Elements(text)) = outcome {
                answers.push((members.ranks(), STANDARD.decode(text)?));
            }
        }
        let mut unread: BTreeMap<_, &[u8]> = answers
            .iter()
            .flat_map(|(ranks, bytes)| ranks.iter().map(move |rank| (rank, &bytes[..])))
            .collect();
        let (size, mut bytes) = (array.global.layout.dtype().size, Vec::new());
        array.global.each_run(numbers.clone(), |rank, length| {
            bytes.extend_from_slice(
                unread.get_mut(&rank).and_then(|rest| rest.split_off(..size * length)).unwrap_or_default(),
            );
        });
        anyhow::ensure!(
            bytes.len() as u64 == size as u64 * (numbers.end - numbers.start),
            "some owners of {} did not answer",
            array.name
        );
        Ok(bytes)
    }

    /// Reads twice as far ahead each time that a read goes on from the last.
    fn read_elements(&self, number: usize, offset: u64, into: &mut [u8]) -> Result<()> {
        let (array, (start, bytes)) = (&self.arrays[number], &mut *self.read[number].borrow_mut());
        let (end, held) = (offset + into.len() as u64, *start..*start + bytes.len() as u64);
        if offset < held.start || end > held.end {
            let (size, count) = (array.global.layout.dtype().size as u64, array.global.layout.count());
            let goes_on = (held.start..held.end + 256).contains(&offset) && array.absent.0.is_empty();
            let ahead = if goes_on { MOST_READ_AHEAD.min(2 * bytes.len() as u64 + 64) } else { 0 };
            let numbers = offset / size..count.min((end + ahead).div_ceil(size));
            anyhow::ensure!(end <= count * size, "this is outside {}", array.name);
            (*start, *bytes) = (numbers.start * size, self.fetch(array, numbers)?);
        }
        into.copy_from_slice(&bytes[(offset - *start) as usize..][..into.len()]);
        Ok(())
    }

    fn write_elements(&self, number: usize, offset: u64, bytes: &[u8]) -> Result<()> {
        let array = &self.arrays[number];
        let size = array.global.layout.dtype().size as u64;
        let numbers = offset / size..(offset + bytes.len() as u64).div_ceil(size);
        // Half of a complex number can be assigned to.
        let mut whole =
            if (bytes.len() as u64) < size { self.fetch(array, numbers.clone())? } else { bytes.to_vec() };
        whole[(offset % size) as usize..][..bytes.len()].copy_from_slice(bytes);
        let (mut parts, mut rest) = (BTreeMap::<u32, Vec<u8>>::new(), &whole[..]);
        array.global.each_run(numbers.clone(), |rank, length| {
            parts
                .entry(rank.0)
                .or_default()
                .extend(rest.split_off(..size as usize * length).unwrap_or_default());
        });
        self.read.iter().for_each(|read| drop(read.take()));
        self.share_out(array, &numbers, |rank, local| {
            Task::Write(local.start, STANDARD.encode(&parts[&rank]))
        })
        .map(drop)
    }

    /// An assignment that could not be finished must not be begun.
    pub fn need_all_owners(&self, target: &Value) -> Result<()> {
        let Storage::Memory(address) = target.storage else { return Ok(()) };
        let (absent, cause) = &self.arrays[self.place(address)?.0].absent;
        anyhow::ensure!(absent.is_empty() || target.axes().is_empty(), cause.clone());
        Ok(())
    }

    fn noting(&self, outcome: Result<()>) -> prism_expr::Result<()> {
        outcome.map_err(|error| {
            Error::Other(self.failure.borrow_mut().get_or_insert(format!("{error:#}")).clone())
        })
    }

    /// If `value` is a section with unit steps: its array, its first position there, and the axes that it keeps.
    fn as_section(&self, value: &Value) -> Option<(&Named, Vec<u64>, Vec<usize>)> {
        let Storage::Memory(address) = value.storage else { return None };
        let (number, _, offset) = self.place(address).ok().filter(|(_, is_owners, _)| !is_owners)?;
        let (array, size) = (&self.arrays[number], value.element_type().size()?);
        let (layout, first) = (&array.global.layout, array.global.position(offset / size as u64));
        let whole = layout.value(Storage::Inactive);
        let mut axes = whole.axes().iter().enumerate();
        let kept = value.axes().iter().map(|axis| {
            let fits = |(number, own): &(usize, &Axis)| {
                own.stride == axis.stride && axis.length.map(|length| first[*number] + length) <= own.length
            };
            Some(axes.find(fits)?.0)
        });
        let kept = kept.collect::<Option<_>>().filter(|_| size == layout.dtype().size)?;
        Some((array, first, kept))
    }

    /// A section is reduced where its elements are. Anything else is computed here, as it streams by.
    pub fn reduce(&self, value: &Value, mask: Option<&Value>, order: &Order) -> Result<Reduction> {
        let Some((array, first, kept)) = self.as_section(value).filter(|_| mask.is_none()) else {
            let (mut reduction, shares) =
                (Reduction::new(order), prism_picture::Share::whole(&value.shape()?));
            return self
                .with(|evaluator| reduction.add(order, evaluator, value, mask, &shares))
                .map(|()| reduction);
        };
        let mut whole = order.clone();
        whole.spans = first.iter().map(|&start| Span { start, length: 1, cells: 1 }).collect();
        kept.iter()
            .zip(&order.spans)
            .for_each(|(&axis, span)| whole.spans[axis] = Span { start: first[axis] + span.start, ..*span });
        let is_in_sight = |(_, shares): &(_, Vec<prism_picture::Share>)| {
            shares
                .iter()
                .zip(&whole.spans)
                .all(|(share, span)| share.count_below(span.range().end) > share.count_below(span.start))
        };
        let tasks = array
            .global
            .pieces()
            .filter(is_in_sight)
            .map(|(rank, shares)| (rank.0, (Task::Reduce, shares)))
            .collect();
        let reply = self
            .send(array, Errand { source: array.global.source.clone(), tasks, order: Some((whole, None)) })?;
        let mut reduction = super::whole::merged(order, reply)?;
        for position in reduction.findings.landmarks.iter_mut().flatten() {
            *position = kept.iter().map(|&axis| position[axis] - first[axis]).collect();
        }
        Ok(reduction)
    }

    /// A variable that every process has for itself. They must agree on it.
    fn own_variable(&self, expression: &str) -> Result<Value> {
        const MOST_ELEMENTS: u64 = 1 << 24;
        let (mut session, source) =
            (self.session.borrow_mut(), Source { expression: expression.to_owned(), role: Role::Own });
        let ranks = self.members.ranks().intersection(&session.in_state("stopped"));
        let differs =
            || anyhow!("{expression} is not the same in all of {ranks}; name one process with pset");
        let [(_, described)] = session.describe(&source, &ranks)?.try_into().map_err(|_| differs())?;
        anyhow::ensure!(
            described.layout.count() <= MOST_ELEMENTS,
            "{expression} is too large to be used beside a distributed array"
        );
        let reply =
            session.run_errand(Errand::for_all(source, &ranks, Task::Read(0..described.layout.count())))?;
        let [(_, Ok(Item::Elements(text)))] = &reply[..] else { return Err(differs()) };
        let value = described.layout.value(Storage::File(STANDARD.decode(text)?.into(), 0));
        let axes: Vec<Axis> = value
            .axes()
            .iter()
            .zip(described.numbering)
            .map(|(axis, (lower, _))| Axis { lower, ..*axis })
            .collect();
        Ok(if axes.is_empty() { value } else { value.along(axes) })
    }
}

impl Context for Joined<'_> {
    fn is_fortran(&self) -> bool {
        self.arrays[0].global.layout.is_fortran
    }

    fn is_distributed(&self) -> bool {
        true
    }

    fn variable(&self, name: &str) -> prism_expr::Result<Value> {
        let number = |start: &str| name.strip_prefix(start)?.parse::<usize>().ok();
        if let Some((number, array)) =
            number(WHOLE).and_then(|number| Some((number, self.arrays.get(number)?)))
        {
            return Ok(array.global.layout.value(Storage::Memory((2 * number as u64 + 2) << OFFSET_BITS)));
        }
        let designator = number(OWN).and_then(|number| self.designators.borrow().get(number).cloned());
        self.own_variable(designator.as_deref().unwrap_or(name))
            .map_err(|error| Error::Other(format!("{error:#}")))
    }

    fn named_type(&self, _: &str) -> Option<Type> {
        None
    }

    fn read(&self, address: u64, bytes: &mut [u8]) -> prism_expr::Result<()> {
        let (number, is_owners, offset) = self.place(address)?;
        if !is_owners {
            return self.noting(self.read_elements(number, offset, bytes));
        }
        let (first, mut slots) = (offset / OWNER_SIZE, bytes.as_chunks_mut().0.iter_mut());
        self.arrays[number].global.each_run(first..first + slots.len() as u64, |rank, length| {
            slots.by_ref().take(length).for_each(|slot| *slot = rank.0.to_le_bytes());
        });
        Ok(())
    }

    fn write(&self, address: u64, bytes: &[u8]) -> prism_expr::Result<()> {
        match self.place(address)? {
            (_, true, _) => Err("an array's layout cannot be changed".into()),
            (number, _, offset) => self.noting(self.write_elements(number, offset, bytes)),
        }
    }

    fn file(&self, path: &str) -> std::io::Result<Vec<u8>> {
        prism_files::read_regular(path.as_ref())
    }

    fn owners(&self, array: &Value) -> prism_expr::Result<Value> {
        let place =
            if let Storage::Memory(address) = array.storage { self.place(address).ok() } else { None };
        let (number, _, offset) = place
            .filter(|(_, is_owners, _)| !is_owners)
            .ok_or("layout needs a distributed array, or a part of one")?;
        let size = self.arrays[number].global.layout.dtype().size as u64;
        let storage = Storage::Memory(((2 * number as u64 + 3) << OFFSET_BITS) + offset / size * OWNER_SIZE);
        let owner = Value { of: Type::Integer { size: OWNER_SIZE as usize, signed: true }, storage };
        let axes = array
            .axes()
            .iter()
            .map(|axis| Axis { stride: axis.stride / size as i64 * OWNER_SIZE as i64, ..*axis });
        Ok(if array.axes().is_empty() { owner } else { owner.along(axes.collect()) })
    }
}
