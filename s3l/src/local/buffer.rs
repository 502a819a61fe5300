//! Aligned memory, on huge pages when it is large.

use super::Mat;
use crate::element::Element;
use bytemuck::Pod;
use std::alloc::{self, Layout};
use std::any::Any;
use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};
use std::rc::Rc;

const ALIGNMENT: usize = 64;
const HUGE_PAGE: usize = 2 << 20;
/// From this size on, memory is mapped.
const LARGE: usize = 128 << 10;

/// Bytes that start as zeros, aligned for every element and for the cache.
pub struct Pages {
    start: *mut u8,
    length: usize,
    /// For a small one: the bytes before it that are allocated too.
    lead: usize,
}

/// With room to align it by hand, since the allocator is several times slower at that.
fn small_layout(length: usize) -> Layout {
    Layout::array::<u8>(length + ALIGNMENT).expect("it is small")
}

impl Pages {
    pub fn try_new(length: usize) -> Option<Pages> {
        let length = length.max(1).checked_next_multiple_of(if length < LARGE { ALIGNMENT } else { 4096 })?;
        if length < LARGE {
            // SAFETY: the size is not zero, and leaves room for the lead.
            unsafe {
                let block = std::ptr::NonNull::new(alloc::alloc(small_layout(length)))?.as_ptr();
                let lead = block.align_offset(ALIGNMENT);
                block.add(lead).write_bytes(0, length);
                return Some(Pages { start: block.add(lead), length, lead });
            }
        }
        let (protection, flags) =
            (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: this maps new memory, and unmaps only the ends of that, to start it on a huge page.
        unsafe {
            let mapped =
                libc::mmap(std::ptr::null_mut(), length.checked_add(HUGE_PAGE)?, protection, flags, -1, 0);
            if mapped == libc::MAP_FAILED {
                return None;
            }
            let lead = mapped.align_offset(HUGE_PAGE);
            libc::munmap(mapped, lead);
            libc::munmap(mapped.add(lead + length), HUGE_PAGE - lead);
            libc::madvise(mapped.add(lead), length, libc::MADV_HUGEPAGE);
            Some(Pages { start: mapped.add(lead).cast(), length, lead: 0 })
        }
    }

    /// For work space, which is small beside the arrays whose room has been checked.
    fn new(length: usize) -> Pages {
        Pages::try_new(length)
            .unwrap_or_else(|| panic!("there is no memory for {length} bytes of work space"))
    }

    pub fn start(&self) -> *mut u8 {
        self.start
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: gives back what `try_new` took, in the way that it took it.
        unsafe {
            if self.length < LARGE {
                alloc::dealloc(self.start.sub(self.lead), small_layout(self.length));
            } else {
                libc::munmap(self.start.cast(), self.length);
            }
        }
    }
}

/// Pages with any content, which are kept for the next step: new ones cost a fault and a clearing each.
struct Scratch {
    pages: Option<Pages>,
    /// Zeros are always new pages, so keeping those would only add to the next ones.
    is_kept: bool,
}

thread_local! {
    static KEPT: RefCell<Vec<Pages>> = const { RefCell::new(Vec::new()) };
}

impl Scratch {
    const MOST_KEPT_BYTES: usize = 64 << 20;
    const MOST_KEPT: usize = 24;

    fn new(length: usize) -> Scratch {
        let reuse = |kept: &mut Vec<Pages>| {
            let fitting =
                (0..kept.len()).filter(|&at| (length..=length.saturating_mul(8)).contains(&kept[at].length));
            let best = fitting.min_by_key(|&at| kept[at].length).map(|at| kept.remove(at));
            if best.is_none() {
                // What is nearly large enough is of a size that has been outgrown.
                kept.retain(|pages| !(length / 2..length).contains(&pages.length));
            }
            best
        };
        let kept = if length < LARGE / 8 { None } else { KEPT.with_borrow_mut(reuse) };
        Scratch { pages: Some(kept.unwrap_or_else(|| Pages::new(length))), is_kept: true }
    }

    fn start(&self) -> *mut u8 {
        self.pages.as_ref().map_or(std::ptr::null_mut(), Pages::start)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if let Some(pages) = self
            .pages
            .take()
            .filter(|pages| self.is_kept && (LARGE / 8..=Self::MOST_KEPT_BYTES / 2).contains(&pages.length))
        {
            // At the thread's end there may be nowhere to keep them.
            let _ = KEPT.try_with(|kept| {
                let mut kept = kept.borrow_mut();
                kept.push(pages);
                while kept.len() > Self::MOST_KEPT
                    || kept.iter().map(|pages| pages.length).sum::<usize>() > Self::MOST_KEPT_BYTES
                {
                    kept.remove(0);
                }
            });
        }
    }
}

/// Like a boxed slice.
pub struct Buffer<T> {
    memory: Scratch,
    length: usize,
    element: PhantomData<T>,
}

impl<T: Pod> Buffer<T> {
    /// With any content.
    pub fn scratch(length: usize) -> Buffer<T> {
        Buffer { memory: Scratch::new(length * size_of::<T>()), length, element: PhantomData }
    }

    /// Zeros, if there is room.
    pub fn try_zeros(length: usize) -> Option<Buffer<T>> {
        let pages = Pages::try_new(length.checked_mul(size_of::<T>())?)?;
        Some(Buffer { memory: Scratch { pages: Some(pages), is_kept: false }, length, element: PhantomData })
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        // SAFETY: the memory is this buffer's alone, is aligned and initialised, and any bytes are a `T`.
        unsafe { std::slice::from_raw_parts(self.memory.start().cast(), self.length) }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as above.
        unsafe { std::slice::from_raw_parts_mut(self.memory.start().cast(), self.length) }
    }
}

/// A matrix with memory of its own, column by column, which messages can share.
pub struct Dense<T> {
    memory: Rc<Scratch>,
    rows: usize,
    columns: usize,
    /// Elements from one column to the next.
    pitch: usize,
    element: PhantomData<T>,
}

/// Consecutive bytes of a [`Dense`], which this keeps alive.
pub struct Span {
    memory: Rc<Scratch>,
    bytes: Range<usize>,
}

impl Span {
    pub fn bytes(&self) -> *mut [u8] {
        std::ptr::slice_from_raw_parts_mut(
            self.memory.start().wrapping_add(self.bytes.start),
            self.bytes.len(),
        )
    }

    pub fn owner(&self) -> Rc<dyn Any> {
        self.memory.clone()
    }
}

impl<T: Element> Dense<T> {
    /// With any content. Matrices with as many rows have their columns as far apart.
    pub fn scratch(rows: usize, columns: usize) -> Dense<T> {
        let line = ALIGNMENT / size_of::<T>();
        // An odd number of cache lines keeps a row from falling into one set of the cache.
        let pitch = if rows < 16 * line { rows } else { (rows.div_ceil(line) | 1) * line };
        Dense {
            memory: Rc::new(Scratch::new(pitch * columns * size_of::<T>())),
            rows,
            columns,
            pitch,
            element: PhantomData,
        }
    }

    pub fn zeros(rows: usize, columns: usize) -> Dense<T> {
        let mut dense = Dense::scratch(rows, columns);
        dense.all().fill(T::ZERO);
        dense
    }

    pub fn copy_of(source: Mat<T>) -> Dense<T> {
        let dense = Dense::scratch(source.rows(), source.columns());
        dense.mat().copy_from(source);
        dense
    }

    pub fn mat(&self) -> Mat<'_, T> {
        // SAFETY: the memory holds that many columns, and is lent as a slice only while this is not borrowed.
        unsafe { Mat::from_raw(self.memory.start().cast(), [self.rows, self.columns], [1, self.pitch]) }
    }

    /// Every element, with the padding between columns.
    pub fn all(&mut self) -> &mut [T] {
        assert_eq!(Rc::strong_count(&self.memory), 1, "a message is under way");
        // SAFETY: nothing else has the memory.
        unsafe { std::slice::from_raw_parts_mut(self.memory.start().cast(), self.pitch * self.columns) }
    }

    /// Some whole columns, for a message.
    pub fn span(&self, columns: Range<usize>) -> Span {
        assert!(columns.end <= self.columns);
        let column = self.pitch * size_of::<T>();
        Span { memory: self.memory.clone(), bytes: columns.start * column..columns.end * column }
    }

    pub fn whole_span(&self) -> Span {
        self.span(0..self.columns)
    }
}
