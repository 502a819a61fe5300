//! Steps from a frame to its caller's in a few instructions, by a rule taken once from `.eh_frame`.

use crate::arch::{self, Registers};
use gimli::{
    BaseAddresses, CfaRule, EhFrame, EhFrameHdr, NativeEndian, RegisterRule, UnwindContext, UnwindSection,
};
use prism_mpi_abi::loader::Object;

/// The offsets of saved registers are from the caller's stack pointer.
#[derive(Clone, Copy)]
pub struct Step {
    from_frame_pointer: bool,
    to_caller_sp: i32,
    saved_pc: i16,
    /// 0 if the function leaves the frame pointer alone.
    saved_fp: i16,
}

impl Step {
    /// `None` if there is no rule for `pc`, or it is not of the simple kind that compilers give at calls.
    pub fn at(object: &Object, pc: usize) -> Option<Step> {
        let to_end_of_segment = |start: usize| {
            let (segment, _) = object.spans(libc::PT_LOAD).find(|(span, _)| span.contains(&start))?;
            // SAFETY: the segment is loaded, and stays so while one of its functions is on this stack.
            Some(unsafe { std::slice::from_raw_parts(start as *const u8, segment.end - start) })
        };
        let index_address = object.spans(libc::PT_GNU_EH_FRAME).next()?.0.start;
        let bases = BaseAddresses::default().set_eh_frame_hdr(index_address as u64);
        let index = EhFrameHdr::new(to_end_of_segment(index_address)?, NativeEndian)
            .parse(&bases, size_of::<usize>() as u8)
            .ok()?;
        let frames_address = index.eh_frame_ptr().direct().ok()?;
        let frames = EhFrame::new(to_end_of_segment(frames_address as usize)?, NativeEndian);
        let bases = bases.set_eh_frame(frames_address);
        let mut context = UnwindContext::new();
        let row = index
            .table()?
            .unwind_info_for_address(&frames, &bases, &mut context, pc as u64, EhFrame::cie_from_offset)
            .ok()?;

        let saved = |register| match row.register(register) {
            RegisterRule::Offset(offset) => i16::try_from(offset).ok(),
            RegisterRule::Undefined | RegisterRule::SameValue => Some(0),
            _ => None,
        };
        match *row.cfa() {
            CfaRule::RegisterAndOffset { register: register @ (arch::DWARF_SP | arch::DWARF_FP), offset } => {
                Some(Step {
                    from_frame_pointer: register == arch::DWARF_FP,
                    to_caller_sp: offset.try_into().ok()?,
                    saved_pc: saved(arch::DWARF_RETURN_ADDRESS).filter(|&offset| offset != 0)?,
                    saved_fp: saved(arch::DWARF_FP)?,
                })
            }
            _ => None,
        }
    }

    /// # Safety
    /// `frame` is a frame of this thread, stopped at the address for which the step was made.
    #[inline]
    pub unsafe fn to_caller(self, frame: Registers) -> Registers {
        let base = if self.from_frame_pointer { frame.fp } else { frame.sp };
        let sp = base.wrapping_add_signed(self.to_caller_sp as isize);
        // SAFETY: the compiler says that the function saved a register there.
        let load = |offset: i16| unsafe { (sp.wrapping_add_signed(offset.into()) as *const usize).read() };
        Registers {
            pc: load(self.saved_pc),
            sp,
            fp: if self.saved_fp == 0 { frame.fp } else { load(self.saved_fp) },
        }
    }
}
