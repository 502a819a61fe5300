//! A live process as a [`Target`].

use super::Process;
use crate::modules::{Mapping, auxiliary_value};
use crate::{Module, Modules, Registers, Target, arch};
use nix::sys::uio::{RemoteIoVec, process_vm_readv};
use prism_pset::ThreadNumber;
use std::ffi::OsStr;
use std::io::IoSliceMut;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::rc::Rc;

fn mapping(line: &[u8]) -> Option<Mapping<'_>> {
    let mut fields = line.splitn(6, |&byte| byte == b' ');
    let mut next = || std::str::from_utf8(fields.next()?).ok();
    let hex = |text| u64::from_str_radix(text, 16).ok();
    let ((start, end), rights, offset, _device, inode) =
        (next()?.split_once('-')?, next()?, next()?, next()?, next()?);
    let path = Path::new(OsStr::from_bytes(fields.next().unwrap_or_default().trim_ascii_start()));
    Some(Mapping {
        span: hex(start)?..hex(end)?,
        offset: hex(offset)?,
        path,
        identity: inode.parse().ok()?,
        rights: [('r', libc::PROT_READ), ('w', libc::PROT_WRITE), ('x', libc::PROT_EXEC)]
            .iter()
            .filter(|right| rights.contains(right.0))
            .map(|right| right.1)
            .sum(),
    })
}

impl Process {
    /// By way of any thread, since the first may have exited.
    pub(super) fn proc_path(&self, name: &str) -> PathBuf {
        let tid =
            self.threads.iter().find(|(_, thread)| thread.number.is_some()).map_or(self.pid, |(&tid, _)| tid);
        format!("/proc/{}/{name}", tid.0).into()
    }

    pub(super) fn auxiliary(&self, key: u64) -> Option<u64> {
        auxiliary_value(&std::fs::read(self.proc_path("auxv")).ok()?, key)
    }

    pub(super) fn mapped_spans(&self) -> Vec<Range<u64>> {
        let maps = std::fs::read(self.proc_path("maps")).unwrap_or_default();
        maps.split(|&byte| byte == b'\n').filter_map(mapping).map(|mapping| mapping.span).collect()
    }

    /// The parts of `span` that the process can write.
    pub(super) fn writable(&self, span: &Range<u64>) -> Vec<super::guards::Pages> {
        let maps = std::fs::read(self.proc_path("maps")).unwrap_or_default();
        let mappings = maps
            .split(|&byte| byte == b'\n')
            .filter_map(mapping)
            .filter(|mapping| mapping.rights & libc::PROT_WRITE != 0);
        mappings
            .filter_map(|mapping| Some((super::guards::overlap(&mapping.span, span)?, mapping.rights)))
            .collect()
    }

    fn is_in_mask(&self, field: &str, signal: i32) -> bool {
        let status = std::fs::read_to_string(self.proc_path("status")).unwrap_or_default();
        let mask =
            status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix(field)?.trim(), 16).ok());
        mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
    }

    pub(super) fn has_handler(&self, signal: i32) -> bool {
        self.is_in_mask("SigCgt:", signal)
    }

    pub(super) fn ignores(&self, signal: i32) -> bool {
        self.is_in_mask("SigIgn:", signal)
    }

    fn read_modules(&self) -> Modules {
        let maps = std::fs::read(self.proc_path("maps")).unwrap_or_default();
        let named = maps
            .split(|&byte| byte == b'\n')
            .filter_map(mapping)
            .filter(|mapping| mapping.path.is_absolute() || mapping.path.ends_with("[vdso]"));
        let entry = self.auxiliary(libc::AT_ENTRY).unwrap_or(0);
        Modules::new(&named.collect::<Vec<_>>(), entry, |mapping| {
            if !mapping.path.is_absolute() {
                let mut image = vec![0; (mapping.span.end - mapping.span.start) as usize];
                return self.catalog.vdso(|| self.read(mapping.span.start, &mut image).map(|()| image));
            }
            // A program that has been rebuilt since it started is still there behind `exe`.
            let replaced = mapping
                .path
                .as_os_str()
                .as_bytes()
                .strip_suffix(b" (deleted)")
                .map(|path| Path::new(OsStr::from_bytes(path)));
            let is_mapped = |path: &PathBuf| path.metadata().is_ok_and(|file| file.ino() == mapping.identity);
            let in_own_root =
                || self.proc_path("root").join(mapping.path.strip_prefix("/").unwrap_or(mapping.path));
            let readable_at = || {
                [mapping.path.to_owned(), self.proc_path("exe"), in_own_root()]
                    .into_iter()
                    .find(is_mapped)
                    .or(replaced.is_none().then(|| mapping.path.to_owned()))
            };
            self.catalog.file(replaced.unwrap_or(mapping.path), mapping.identity, readable_at)
        })
    }
}

impl Target for Process {
    fn read(&self, address: u64, bytes: &mut [u8]) -> Option<()> {
        // This copies once where the file copies twice, but it cannot read what the process itself may not.
        let remote = [RemoteIoVec { base: address as usize, len: bytes.len() }];
        let is_copied = bytes.len() > 4096
            && process_vm_readv(
                nix::unistd::Pid::from_raw(self.pid.0),
                &mut [IoSliceMut::new(bytes)],
                &remote,
            ) == Ok(remote[0].len);
        (is_copied || self.memory.read_exact_at(bytes, address).is_ok())
            .then(|| self.traps.hide(address, bytes))
    }

    fn write(&self, address: u64, bytes: &[u8]) -> Result<(), String> {
        self.has_been_written.set(true);
        self.memory.write_all_at(bytes, address).map_err(|_| format!("cannot write memory at {address:#x}"))
    }

    fn threads(&self) -> Vec<ThreadNumber> {
        let mut numbers: Vec<_> = self.threads.values().filter_map(|thread| thread.number).collect();
        numbers.sort();
        numbers
    }

    fn registers(&self, thread: ThreadNumber) -> Option<Registers> {
        self.tid(thread)?.registers().map(Registers::from)
    }

    fn vector_state(&self, thread: ThreadNumber) -> Option<Vec<u8>> {
        let tid = self.tid(thread)?;
        tid.all_vector_registers().or_else(|| tid.vector_registers().map(Vec::from))
    }

    fn write_register(&self, thread: ThreadNumber, register: u16, bytes: &[u8]) -> Result<(), String> {
        let write = || {
            let tid = self.tid(thread)?;
            if let Some(offset) = arch::vector_offset(register) {
                let mut registers = tid.vector_registers()?;
                registers[offset..offset + 16].get_mut(..bytes.len())?.copy_from_slice(bytes);
                tid.set_vector_registers(&registers);
            } else {
                let (mut registers, mut word) = (tid.registers()?, [0; 8]);
                word.get_mut(..bytes.len())?.copy_from_slice(bytes);
                *arch::general_register(&mut registers, register)? = u64::from_le_bytes(word);
                tid.set_registers(&registers);
            }
            Some(())
        };
        write().ok_or_else(|| "cannot change that register".to_owned())
    }

    fn modules(&self) -> Rc<Modules> {
        self.modules.borrow_mut().get_or_insert_with(|| Rc::new(self.read_modules())).clone()
    }

    /// It is asked for many times a second, and must not have the map read again after each of the MPI's plug-ins.
    fn tracking_root(&self) -> Option<u64> {
        match &self.breakpoints.modules[..] {
            [] => self.modules().iter().find_map(Module::tracking_root),
            known => known.iter().find_map(Module::tracking_root),
        }
    }

    fn undisplaced(&self, pc: u64) -> Option<u64> {
        self.traps.undisplaced(pc)
    }

    fn kernel_id(&self, thread: ThreadNumber) -> Option<i32> {
        self.tid(thread).map(|tid| tid.0)
    }

    fn inline_depth(&self, thread: ThreadNumber) -> Option<usize> {
        self.threads.get(&self.tid(thread)?)?.inline_depth
    }
}
