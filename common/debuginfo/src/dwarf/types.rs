//! Types, without their typedefs and qualifiers.

use super::Entry;
use super::dynamic::Unstarted;
use gimli::AttributeValue;
use gimli::constants as dw;
use std::rc::Rc;

/// Only a damaged file nests types deeper.
const MOST_NESTING: usize = 64;

#[derive(Clone)]
pub enum Type {
    Void,
    Integer {
        size: usize,
        signed: bool,
    },
    Character {
        signed: bool,
    },
    Boolean {
        size: usize,
    },
    Float {
        size: usize,
    },
    /// `size` is that of both parts.
    Complex {
        size: usize,
    },
    /// IEEE's 128-bit format. A `Float` of that size is x87's.
    Quad {
        is_complex: bool,
    },
    Enumeration {
        size: usize,
        signed: bool,
        constants: Rc<[(String, i128)]>,
    },
    Pointer(Target),
    Reference(Target),
    /// The axis whose index varies slowest comes first.
    Array {
        element: Rc<Type>,
        axes: Rc<[Axis]>,
    },
    /// A Fortran string.
    Text {
        length: usize,
    },
    Record {
        name: Rc<str>,
        size: usize,
        members: Rc<[Member]>,
        /// The types among a template's arguments.
        parameters: Rc<[Target]>,
    },
    Function,
    /// An array or string whose bounds or place are set at run time. See [`Entry::settle`].
    Dynamic(Entry),
    /// One whose values cannot be read, and what to call it.
    Unreadable(&'static str),
}

/// What a pointer points to. It is read only when needed, since types refer to themselves.
#[derive(Clone)]
pub enum Target {
    Known(Rc<Type>),
    Described(Entry),
}

#[derive(Clone, Copy)]
pub struct Axis {
    pub lower: i64,
    /// `None` for a flexible or assumed-size one.
    pub length: Option<u64>,
    /// In bytes.
    pub stride: i64,
}

pub struct Member {
    /// Empty for an anonymous structure or union.
    pub name: String,
    pub is_base_class: bool,
    /// For a virtual base class: how far before the object's table of virtual functions its offset is.
    pub virtual_slot: Option<u64>,
    pub bit_offset: u64,
    pub bit_size: Option<u64>,
    pub of: Type,
}

impl Axis {
    /// Its bounds, as in `0:9` or `1:*`.
    pub fn in_fortran(&self) -> String {
        let upper = self.length.map(|length| self.lower.wrapping_add(length as i64).wrapping_sub(1));
        format!("{}:{}", self.lower, upper.map_or("*".to_owned(), |upper| upper.to_string()))
    }
}

impl Target {
    pub fn get(&self) -> Type {
        match self {
            Target::Known(known) => (**known).clone(),
            Target::Described(entry) => entry.as_type(),
        }
    }
}

impl Type {
    pub fn size(&self) -> Option<usize> {
        match self {
            Type::Character { .. } => Some(1),
            Type::Quad { is_complex } => Some(if *is_complex { 32 } else { 16 }),
            Type::Pointer(_) | Type::Reference(_) => Some(8),
            Type::Integer { size, .. }
            | Type::Boolean { size }
            | Type::Float { size }
            | Type::Complex { size } => Some(*size),
            Type::Enumeration { size, .. } | Type::Record { size, .. } | Type::Text { length: size } => {
                Some(*size)
            }
            Type::Array { element, axes } => {
                axes.iter().try_fold(element.size()?, |size, axis| size.checked_mul(axis.length? as usize))
            }
            Type::Void | Type::Function | Type::Dynamic(_) | Type::Unreadable(_) => None,
        }
    }

    pub fn is_number(&self) -> bool {
        use Type::{Boolean, Character, Complex, Enumeration, Float, Integer, Quad};
        matches!(
            self,
            Integer { .. }
                | Character { .. }
                | Boolean { .. }
                | Float { .. }
                | Complex { .. }
                | Quad { .. }
                | Enumeration { .. }
        )
    }

    /// The type of each half of a complex number.
    pub fn complex_part(&self) -> Option<Type> {
        match self {
            Type::Complex { size } => Some(Type::Float { size: size / 2 }),
            Type::Quad { is_complex: true } => Some(Type::Quad { is_complex: false }),
            _ => None,
        }
    }

    /// The names of a class's bases, the nearest first.
    pub fn bases(&self) -> Vec<String> {
        let Type::Record { members, .. } = self else { return Vec::new() };
        let bases = members.iter().filter(|member| member.is_base_class);
        bases.flat_map(|base| [base.name.clone()].into_iter().chain(base.of.bases())).collect()
    }

    pub fn pointer_to(self) -> Type {
        Type::Pointer(Target::Known(Rc::new(self)))
    }
}

/// clang leaves the description of `std::string` to the library, whose ABI fixes it.
fn library_string() -> Type {
    let member = |name: &str, bit_offset, of| Member {
        name: name.into(),
        is_base_class: false,
        virtual_slot: None,
        bit_offset,
        bit_size: None,
        of,
    };
    let record = |name: &str, size, members: Vec<Member>| Type::Record {
        name: name.into(),
        size,
        members: members.into(),
        parameters: [].into(),
    };
    let data =
        record("_Alloc_hider", 8, vec![member("_M_p", 0, Type::Character { signed: true }.pointer_to())]);
    let length = member("_M_string_length", 64, Type::Integer { size: 8, signed: false });
    record("basic_string<char>", 32, vec![member("_M_dataplus", 0, data), length])
}

impl Entry {
    /// The type of a variable or member.
    pub fn type_of(&self) -> Type {
        self.nested_type_of(0)
    }

    /// The type that this entry describes.
    pub fn as_type(&self) -> Type {
        self.nested_as_type(0)
    }

    pub(super) fn nested_type_of(&self, depth: usize) -> Type {
        self.reference(dw::DW_AT_type).map_or(Type::Void, |entry| entry.nested_as_type(depth + 1))
    }

    /// An attribute that must be a constant. Compilers use the unsigned forms for what is not negative.
    pub fn constant(&self, name: gimli::DwAt) -> Option<i128> {
        match self.own(name)? {
            AttributeValue::Sdata(value) => Some(value.into()),
            other => other.udata_value().map(i128::from),
        }
    }

    fn nested_as_type(&self, depth: usize) -> Type {
        let size = self.number(dw::DW_AT_byte_size).unwrap_or(0) as usize;
        let target =
            || self.reference(dw::DW_AT_type).map_or(Target::Known(Rc::new(Type::Void)), Target::Described);
        match self.tag().filter(|_| depth < MOST_NESTING) {
            Some(dw::DW_TAG_base_type) => self.base_type(size),
            // In Fortran, a pointer's name stands for its target.
            Some(dw::DW_TAG_pointer_type) if self.unit.is_fortran() && self.points_to_data() => {
                Type::Reference(target())
            }
            Some(dw::DW_TAG_pointer_type) => Type::Pointer(target()),
            Some(dw::DW_TAG_reference_type | dw::DW_TAG_rvalue_reference_type) => Type::Reference(target()),
            // clang calls every complex type `complex`, so only libquadmath's name for it tells this one from x87's.
            Some(dw::DW_TAG_typedef) if self.name().as_deref() == Some("__complex128") => {
                match self.nested_type_of(depth) {
                    Type::Complex { size: 32 } => Type::Quad { is_complex: true },
                    other => other,
                }
            }
            Some(
                dw::DW_TAG_typedef
                | dw::DW_TAG_const_type
                | dw::DW_TAG_volatile_type
                | dw::DW_TAG_restrict_type
                | dw::DW_TAG_atomic_type,
            ) => self.nested_type_of(depth),
            Some(dw::DW_TAG_enumeration_type) if (1..=8).contains(&size) => {
                let constants = self.children().into_iter().filter_map(|constant| {
                    Some((constant.name()?, constant.constant(dw::DW_AT_const_value)?))
                });
                let signed = !matches!(
                    self.nested_type_of(depth),
                    Type::Integer { signed: false, .. } | Type::Character { signed: false }
                );
                Type::Enumeration { size, signed, constants: constants.collect() }
            }
            Some(dw::DW_TAG_structure_type | dw::DW_TAG_class_type | dw::DW_TAG_union_type)
                if self.is_declaration() =>
            {
                if self.unit.is_fortran() && self.name().is_none() {
                    return Type::Dynamic(self.clone());
                }
                let is_string = self
                    .qualified_name()
                    .is_some_and(|name| name.starts_with("std::__cxx11::basic_string<char,"));
                if is_string {
                    return library_string();
                }
                self.definition()
                    .map_or(Type::Unreadable("an incomplete type"), |entry| entry.nested_as_type(depth + 1))
            }
            Some(dw::DW_TAG_structure_type | dw::DW_TAG_class_type | dw::DW_TAG_union_type) => Type::Record {
                name: self.name().unwrap_or_default().into(),
                size,
                members: self.children().iter().filter_map(|child| child.member(depth)).collect(),
                parameters: (self.children().iter())
                    .filter(|child| child.tag() == Some(dw::DW_TAG_template_type_parameter))
                    .filter_map(|child| child.reference(dw::DW_AT_type).map(Target::Described))
                    .collect(),
            },
            Some(dw::DW_TAG_array_type | dw::DW_TAG_string_type) => self
                .nested_settle(&Unstarted, depth, false)
                .map_or_else(|_| Type::Dynamic(self.clone()), |(of, _)| of),
            Some(dw::DW_TAG_subroutine_type) => Type::Function,
            _ => Type::Unreadable("a type that prism does not know"),
        }
    }

    fn points_to_data(&self) -> bool {
        self.reference(dw::DW_AT_type).is_some_and(|target| target.tag() != Some(dw::DW_TAG_subroutine_type))
    }

    fn base_type(&self, size: usize) -> Type {
        let Some(AttributeValue::Encoding(encoding)) = self.own(dw::DW_AT_encoding) else {
            return Type::Void;
        };
        // Both are 16 bytes, and only the name tells x87's format from IEEE's.
        // In Fortran, x87's is of kind 10, and each compiler has its own name for the other.
        let name = self.name().unwrap_or_default();
        let is_quad = if self.unit.is_fortran() { !name.contains("10") } else { name.contains("128") };
        match (encoding, size) {
            (dw::DW_ATE_signed_char | dw::DW_ATE_unsigned_char, 1) => {
                Type::Character { signed: encoding == dw::DW_ATE_signed_char }
            }
            (dw::DW_ATE_signed | dw::DW_ATE_unsigned | dw::DW_ATE_UTF, 1..=16) => {
                Type::Integer { size, signed: encoding == dw::DW_ATE_signed }
            }
            (dw::DW_ATE_boolean, 1..=16) => Type::Boolean { size },
            (dw::DW_ATE_float, 16) if is_quad => Type::Quad { is_complex: false },
            (dw::DW_ATE_complex_float, 32) if is_quad => Type::Quad { is_complex: true },
            (dw::DW_ATE_float, 4 | 8 | 16) => Type::Float { size },
            (dw::DW_ATE_complex_float, 8 | 16 | 32) => Type::Complex { size },
            _ => Type::Unreadable("this kind of number"),
        }
    }

    /// The unit that only declares a structure may share its file with one that defines it.
    fn definition(&self) -> Option<Entry> {
        let (name, dwarf) = (self.qualified_name()?, self.unit.dwarf.upgrade()?);
        dwarf.units_naming(&name).iter().find_map(|unit| {
            let mut globals = unit.contents().globals.iter();
            globals
                .find(|global| global.name == name && global.entry.tag() == self.tag())
                .map(|global| global.entry.clone())
        })
    }

    fn member(&self, depth: usize) -> Option<Member> {
        let is_base_class = self.tag()? == dw::DW_TAG_inheritance;
        if !is_base_class && (self.tag()? != dw::DW_TAG_member || self.flag(dw::DW_AT_declaration)) {
            return None;
        }
        let mut of = self.nested_type_of(depth);
        let (mut offset, mut virtual_slot) = (self.number(dw::DW_AT_data_member_location), None);
        if let Some(computed) = self.own(dw::DW_AT_data_member_location).filter(|_| offset.is_none()) {
            use gimli::Operation::{Deref, Minus, Pick, Plus, PlusConstant, UnsignedConstant};
            let mut operations =
                computed.exprloc_value().map(|place| place.operations(self.unit.raw.encoding()));
            match std::iter::from_fn(|| operations.as_mut()?.next().ok()?).collect::<Vec<_>>()[..] {
                // DWARF 2 has no other way to give an offset.
                [PlusConstant { value }] => offset = Some(value),
                // All compilers for this ABI write these for a virtual base class.
                [Pick { index: 0 }, Deref { .. }, UnsignedConstant { value }, Minus, Deref { .. }, Plus] => {
                    virtual_slot = Some(value)
                }
                _ => of = Type::Unreadable("a member whose place is computed"),
            }
        }
        let bit_size = self.number(dw::DW_AT_bit_size);
        // DWARF 4 counts from the most significant bit of the storage unit. clang gives a negative count an unsigned form.
        let within = self.constant(dw::DW_AT_bit_offset).and_then(|from_top| {
            let unit = self.number(dw::DW_AT_byte_size).or(of.size().map(|size| size as u64))?;
            u64::try_from(8 * i128::from(unit) - i128::from(from_top as i64) - i128::from(bit_size?)).ok()
        });
        let bit_offset = self
            .number(dw::DW_AT_data_bit_offset)
            .or(offset.unwrap_or(0).checked_mul(8)?.checked_add(within.unwrap_or(0)))?;
        let name = if is_base_class { self.reference(dw::DW_AT_type)?.name() } else { self.name() };
        // gfortran describes the type that another extends as a first member, named like that type.
        let is_parent = matches!(&of, Type::Record { name: own, .. } if self.unit.is_fortran() && bit_offset == 0 && name.as_deref() == Some(own));
        let is_base_class = is_base_class || is_parent;
        Some(Member { name: name.unwrap_or_default(), is_base_class, virtual_slot, bit_offset, bit_size, of })
    }
}
