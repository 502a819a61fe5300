//! One debugging information entry, read on demand.

use super::Unit;
use crate::{FileAddress, Reader};
use gimli::constants as dw;
use gimli::{AttributeValue, Reader as _};
use std::rc::Rc;

/// Damaged files can refer in a circle.
const MOST_ORIGINS: usize = 8;

#[derive(Clone)]
pub struct Entry {
    pub unit: Rc<Unit>,
    pub(super) offset: gimli::UnitOffset,
}

/// Where a variable is, at one address of the code.
pub enum Whereabouts {
    Computed(Box<gimli::Evaluation<Reader>>),
    /// Little-endian, and to be cut to the size of its type.
    Constant(Vec<u8>),
    OptimizedOut,
}

impl PartialEq for Entry {
    fn eq(&self, other: &Entry) -> bool {
        Rc::ptr_eq(&self.unit, &other.unit) && self.offset == other.offset
    }
}

impl Entry {
    pub(super) fn tag(&self) -> Option<gimli::DwTag> {
        Some(self.unit.raw.entry(self.offset).ok()?.tag())
    }

    pub(super) fn own(&self, name: gimli::DwAt) -> Option<AttributeValue<Reader>> {
        self.unit.raw.entry(self.offset).ok()?.attr_value(name).ok()?
    }

    /// The entry that an attribute of this one refers to.
    pub(super) fn follow(&self, value: AttributeValue<Reader>) -> Option<Entry> {
        match value {
            AttributeValue::UnitRef(offset) => Some(self.in_same_unit(offset)),
            AttributeValue::DebugInfoRef(offset) => self.unit.dwarf.upgrade()?.entry_at(offset),
            AttributeValue::DebugInfoRefSup(offset) => {
                self.unit.dwarf.upgrade()?.supplement.as_ref()?.entry_at(offset)
            }
            AttributeValue::DebugTypesRef(signature) => self.unit.dwarf.upgrade()?.type_with(signature),
            _ => None,
        }
    }

    pub fn in_same_unit(&self, offset: gimli::UnitOffset) -> Entry {
        Entry { unit: self.unit.clone(), offset }
    }

    /// This entry, and then those of which it is an instance or the definition.
    pub fn origins(&self) -> impl Iterator<Item = Entry> {
        let origin = |entry: &Entry| {
            entry.follow(entry.own(dw::DW_AT_abstract_origin).or_else(|| entry.own(dw::DW_AT_specification))?)
        };
        std::iter::successors(Some(self.clone()), origin).take(MOST_ORIGINS)
    }

    fn inherited(&self, name: gimli::DwAt) -> Option<(Entry, AttributeValue<Reader>)> {
        self.origins().find_map(|entry| entry.own(name).map(|value| (entry, value)))
    }

    pub(super) fn reference(&self, name: gimli::DwAt) -> Option<Entry> {
        let found = self.inherited(name).and_then(|(entry, value)| entry.follow(value))?;
        // It may only stand in for a type that has a unit of its own.
        let has_such_types = found.unit.dwarf.upgrade().is_some_and(|dwarf| !dwarf.signatures.is_empty());
        has_such_types.then(|| found.follow(found.own(dw::DW_AT_signature)?)).flatten().or(Some(found))
    }

    pub(super) fn number(&self, name: gimli::DwAt) -> Option<u64> {
        self.inherited(name)?.1.udata_value()
    }

    pub(super) fn flag(&self, name: gimli::DwAt) -> bool {
        matches!(self.inherited(name), Some((_, AttributeValue::Flag(true))))
    }

    fn string(&self, name: gimli::DwAt) -> Option<Reader> {
        let (entry, value) = self.inherited(name)?;
        entry.unit.dwarf.upgrade()?.sections.attr_string(&entry.unit.raw, value).ok()
    }

    fn text(&self, name: gimli::DwAt) -> Option<String> {
        Some(self.string(name)?.to_string_lossy().ok()?.into_owned())
    }

    /// The unit of the file that it is written in. After link-time optimisation that is not the one with its code,
    /// which can have several languages.
    pub fn source_unit(&self) -> Rc<Unit> {
        self.origins().last().map_or_else(|| self.unit.clone(), |origin| origin.unit)
    }

    pub fn is_fortran(&self) -> bool {
        self.source_unit().is_fortran()
    }

    pub fn is_argument(&self) -> bool {
        self.tag() == Some(dw::DW_TAG_formal_parameter)
    }

    /// The line at which it is written.
    pub fn declared_line(&self) -> Option<u32> {
        self.number(dw::DW_AT_decl_line)?.try_into().ok()
    }

    pub fn name(&self) -> Option<String> {
        self.text(dw::DW_AT_name)
    }

    pub(super) fn linkage_name(&self) -> Option<String> {
        self.text(dw::DW_AT_linkage_name).or_else(|| self.text(dw::DW_AT_MIPS_linkage_name))
    }

    /// The symbol of a variable that other files can see, and the loader can therefore move.
    pub fn exported_name(&self) -> Option<String> {
        self.flag(dw::DW_AT_external).then(|| self.linkage_name().or_else(|| self.name()))?
    }

    /// `extern int x;` says only that the variable is elsewhere.
    pub fn is_declaration(&self) -> bool {
        self.own(dw::DW_AT_declaration).is_some() && self.own(dw::DW_AT_const_value).is_none()
    }

    pub(super) fn children(&self) -> Vec<Entry> {
        let list = || {
            let mut tree = self.unit.raw.entries_tree(Some(self.offset)).ok()?;
            let mut children = tree.root().ok()?.children();
            Some(
                std::iter::from_fn(|| Some(self.in_same_unit(children.next().ok()??.entry().offset())))
                    .collect(),
            )
        };
        list().unwrap_or_default()
    }

    /// An address in the unit's table of them.
    pub fn indexed_address(&self, index: gimli::DebugAddrIndex) -> Option<u64> {
        self.unit.dwarf.upgrade()?.sections.address(&self.unit.raw, index).ok()
    }

    pub fn location(&self, at: FileAddress) -> Whereabouts {
        if let Some(evaluation) = self.expression(dw::DW_AT_location, at) {
            return Whereabouts::Computed(Box::new(evaluation));
        }
        if let Some(text) = self.string(dw::DW_AT_const_value) {
            return Whereabouts::Constant([&text, &[0][..]].concat());
        }
        match self.inherited(dw::DW_AT_const_value).map(|(_, value)| value) {
            Some(AttributeValue::Block(bytes)) => Whereabouts::Constant(bytes.to_vec()),
            Some(AttributeValue::Sdata(value)) => {
                Whereabouts::Constant(i128::from(value).to_le_bytes().into())
            }
            Some(other) => other.udata_value().map_or(Whereabouts::OptimizedOut, |value| {
                Whereabouts::Constant(u128::from(value).to_le_bytes().into())
            }),
            None => Whereabouts::OptimizedOut,
        }
    }

    pub fn frame_base(&self, at: FileAddress) -> Option<gimli::Evaluation<Reader>> {
        self.expression(dw::DW_AT_frame_base, at)
    }

    /// Whether a parameter is reached through an address. One that has no place is not used, so either will do.
    pub(super) fn is_indirect(&self, at: FileAddress) -> bool {
        self.operations(dw::DW_AT_location, at).is_none_or(|(expression, encoding)| {
            let mut operations = expression.operations(encoding);
            std::iter::from_fn(|| operations.next().ok()?).any(|operation| {
                matches!(operation, gimli::Operation::Deref { .. } | gimli::Operation::RegisterOffset { .. })
            })
        })
    }

    fn expression(&self, name: gimli::DwAt, at: FileAddress) -> Option<gimli::Evaluation<Reader>> {
        self.operations(name, at)
            .map(|(expression, encoding)| self.with_signed_conversions(expression).evaluation(encoding))
    }

    fn operations(
        &self,
        name: gimli::DwAt,
        at: FileAddress,
    ) -> Option<(gimli::Expression<Reader>, gimli::Encoding)> {
        let (entry, value) = self.inherited(name)?;
        let expression = value.exprloc_value().or_else(|| {
            let mut list =
                entry.unit.dwarf.upgrade()?.sections.attr_locations(&entry.unit.raw, value).ok()??;
            std::iter::from_fn(|| list.next().ok()?)
                .find(|item| (item.range.begin..item.range.end).contains(&at.0))
                .map(|item| item.data)
        })?;
        (!expression.0.is_empty()).then(|| (expression, entry.unit.raw.encoding()))
    }

    /// What an entry for a base type is to the evaluator of expressions.
    pub fn value_type(&self) -> Option<gimli::ValueType> {
        gimli::ValueType::from_entry(&self.unit.raw.entry(self.offset).ok()?).ok()?
    }
}
