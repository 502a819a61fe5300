//! A core file, as the process that it was.

use crate::arch::{self, RawRegisters};
use crate::modules::{Mapping, auxiliary_value};
use crate::{Catalog, Modules, Registers, Target};
use memmap2::Mmap;
use object::LittleEndian as LE;
use object::elf::{self, FileHeader64};
use object::read::elf::{FileHeader, ProgramHeader};
use prism_debuginfo::Elf;
use prism_pset::ThreadNumber;
use std::ffi::OsStr;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// Offsets in `struct elf_prstatus`.
const SIGNAL_AT: usize = 12;
const ID_AT: usize = 32;
const REGISTERS_AT: usize = 112;

struct Thread {
    id: Option<i32>,
    registers: Registers,
    vectors: Vec<u8>,
}

/// A mapping of a file. The kernel leaves out those that the process had not changed.
struct Mapped {
    span: Range<u64>,
    offset: u64,
    path: PathBuf,
}

pub struct Core {
    map: Mmap,
    /// What each segment covers in memory, and where in the file it is.
    segments: Vec<(Range<u64>, u64)>,
    files: Vec<Mapped>,
    /// The one that got the signal is first.
    threads: Vec<Thread>,
    auxiliary: Vec<u8>,
    modules: Rc<Modules>,
    pub signal: i32,
    /// Libraries that have changed since, and whose symbols are therefore not used.
    pub stale: Vec<PathBuf>,
}

fn mapped_files(note: &[u8]) -> Option<Vec<Mapped>> {
    let word = |number: usize| Some(u64::from_le_bytes(*note.get(number.checked_mul(8)?..)?.first_chunk()?));
    let (count, page_size) = (word(0)? as usize, word(1)?);
    let names = note.get(count.checked_mul(24)?.checked_add(16)?..)?.split(|&byte| byte == 0).take(count);
    let mapped = |(number, name): (usize, &[u8])| {
        let path = OsStr::from_bytes(name.strip_suffix(b" (deleted)").unwrap_or(name)).into();
        Some(Mapped {
            span: word(2 + 3 * number)?..word(3 + 3 * number)?,
            offset: word(4 + 3 * number)?.checked_mul(page_size)?,
            path,
        })
    };
    names.enumerate().map(mapped).collect()
}

/// For a file without a build id. Nearly every change to a program changes the size of some segment.
fn has_other_segments(path: &Path, dumped: &[u8]) -> bool {
    fn segments(page: &[u8]) -> Option<&[u8]> {
        let headers = FileHeader64::<LE>::parse(page).ok()?.program_headers(LE, page).ok()?;
        Some(object::bytes_of_slice(headers))
    }
    let mut page = vec![0; dumped.len()];
    std::fs::File::open(path).and_then(|file| file.read_at(&mut page, 0)).is_ok()
        && segments(&page) != segments(dumped)
}

impl Core {
    pub fn open(path: &Path, program: &Path, catalog: &Catalog) -> Result<Core, String> {
        let file = std::fs::metadata(path).and_then(|kind| {
            if kind.is_file() {
                std::fs::File::open(path)
            } else {
                Err(std::io::Error::other("not a regular file"))
            }
        });
        // SAFETY: nothing writes to a core file once it is there.
        let map = file.and_then(|file| unsafe { Mmap::map(&file) }).map_err(|error| error.to_string())?;
        let header = FileHeader64::<LE>::parse(&*map)
            .ok()
            .filter(|header| header.e_type(LE) == elf::ET_CORE && header.e_machine(LE) == arch::MACHINE);
        let headers = header
            .ok_or("not a core file of an x86-64 process")?
            .program_headers(LE, &*map)
            .map_err(|_| "the core file is cut short")?;
        let needed = headers
            .iter()
            .map(|segment| segment.p_offset(LE).saturating_add(segment.p_filesz(LE)))
            .max()
            .unwrap_or(0);
        if needed > map.len() as u64 {
            return Err(format!(
                "the core file is cut short: it has {} of {needed} bytes; is `ulimit -c` too low, or the disk full?",
                map.len()
            ));
        }

        let (mut threads, mut files, mut auxiliary, mut signal) =
            (Vec::<Thread>::new(), Vec::new(), Vec::new(), 0);
        for mut notes in headers.iter().filter_map(|segment| segment.notes(LE, &*map).ok()?) {
            while let Ok(Some(note)) = notes.next() {
                let (kind, bytes) = (note.n_type(LE), note.desc());
                if let (elf::NT_PRSTATUS, Some(raw)) =
                    (kind, bytes.get(REGISTERS_AT..REGISTERS_AT + size_of::<RawRegisters>()))
                {
                    // SAFETY: the structure is plain integers, and `raw` is as long as it.
                    let registers = unsafe { raw.as_ptr().cast::<RawRegisters>().read_unaligned() }.into();
                    let id = bytes[ID_AT..].first_chunk().copied().map(i32::from_le_bytes);
                    threads.push(Thread { id, registers, vectors: Vec::new() });
                    signal = if threads.len() == 1 { bytes[SIGNAL_AT].into() } else { signal };
                } else if let (elf::NT_PRFPREG | arch::VECTOR_STATE, Some(thread)) =
                    (kind, threads.last_mut())
                {
                    thread.vectors = bytes.into();
                } else if kind == elf::NT_FILE {
                    files = mapped_files(bytes).unwrap_or_default();
                } else if kind == elf::NT_AUXV {
                    auxiliary = bytes.into();
                }
            }
        }
        if threads.is_empty() || files.is_empty() {
            return Err("the core file is damaged: it lists no threads or no files".into());
        }
        let loads = headers.iter().filter(|segment| segment.p_type(LE) == elf::PT_LOAD);
        let segments = loads
            .map(|segment| {
                (
                    segment.p_vaddr(LE)..segment.p_vaddr(LE).saturating_add(segment.p_filesz(LE)),
                    segment.p_offset(LE),
                )
            })
            .collect();
        let mut core = Core {
            map,
            segments,
            files,
            threads,
            auxiliary,
            modules: Rc::default(),
            signal,
            stale: Vec::new(),
        };
        core.find_modules(program, catalog)?;
        Ok(core)
    }

    /// The rest of the segment in which `address` is.
    fn dumped(&self, address: u64) -> Option<&[u8]> {
        let (span, offset) = self.segments.iter().find(|(span, _)| span.contains(&address))?;
        self.map.get((offset + (address - span.start)) as usize..(offset + (span.end - span.start)) as usize)
    }

    /// The kernel dumps the first page of each ELF file. The build id is in it, and so are the segments' sizes.
    fn differs(&self, start: u64, path: &Path) -> bool {
        let page = self
            .dumped(start)
            .map(|rest| &rest[..rest.len().min(4096)])
            .filter(|page| page.starts_with(&elf::ELFMAG));
        page.is_some_and(|page| match Elf::open(path).ok().and_then(|file| file.build_id()) {
            Some(id) => !page.iter().map(|byte| format!("{byte:02x}")).collect::<String>().contains(&id),
            None => !path.is_file() || has_other_segments(path, page),
        })
    }

    fn find_modules(&mut self, program: &Path, catalog: &Catalog) -> Result<(), String> {
        let [entry, vdso] = [libc::AT_ENTRY, libc::AT_SYSINFO_EHDR]
            .map(|key| auxiliary_value(&self.auxiliary, key).unwrap_or(0));
        let ran = self.files.iter().find(|file| file.span.contains(&entry)).map(|file| file.path.clone());
        self.files
            .iter_mut()
            .filter(|file| Some(&file.path) == ran.as_ref())
            .for_each(|file| file.path = program.to_owned());
        let starts =
            self.files.iter().filter(|file| file.offset == 0 && self.differs(file.span.start, &file.path));
        self.stale = starts.map(|file| file.path.clone()).collect();
        if self.stale.iter().any(|path| path == program) {
            return Err(format!(
                "the core file is not from this build of {}; it is from {}",
                program.display(),
                ran.unwrap_or_default().display()
            ));
        }
        let mut mappings: Vec<Mapping> = self
            .files
            .iter()
            .map(|file| Mapping {
                span: file.span.clone(),
                offset: file.offset,
                path: &file.path,
                identity: 0,
                rights: libc::PROT_EXEC,
            })
            .collect();
        let image = self.dumped(vdso);
        mappings.extend(image.map(|image| Mapping {
            span: vdso..vdso + image.len() as u64,
            offset: 0,
            path: Path::new("[vdso]"),
            identity: 0,
            rights: libc::PROT_EXEC,
        }));
        mappings.sort_by_key(|mapping| mapping.span.start);
        let modules = Modules::new(&mappings, entry, |mapping| {
            match self.stale.iter().any(|path| path == mapping.path) {
                _ if mapping.span.start == vdso => catalog.vdso(|| image.map(Vec::from)),
                is_stale => catalog
                    .file(mapping.path, is_stale.into(), || (!is_stale).then(|| mapping.path.to_owned())),
            }
        });
        self.modules = Rc::new(modules);
        Ok(())
    }

    /// The end of the main stack, where the kernel put the process's environment.
    pub fn environment(&self) -> Vec<u8> {
        let name = auxiliary_value(&self.auxiliary, libc::AT_EXECFN).unwrap_or(0);
        let strings = auxiliary_value(&self.auxiliary, libc::AT_RANDOM)
            .and_then(|start| self.dumped(start)?.get(..name.checked_sub(start)? as usize));
        strings.unwrap_or_default().to_vec()
    }

    fn thread(&self, number: ThreadNumber) -> Option<&Thread> {
        self.threads.get((number.0 as usize).checked_sub(1)?)
    }
}

const READ_ONLY: &str = "a core file cannot be changed";

impl Target for Core {
    fn read(&self, mut address: u64, mut bytes: &mut [u8]) -> Option<()> {
        while !bytes.is_empty() {
            let Some(dumped) = self.dumped(address) else {
                let file = self
                    .files
                    .iter()
                    .find(|file| file.span.contains(&address) && !self.stale.contains(&file.path))?;
                // A data file or shared memory may have changed since; a binary has been checked.
                self.modules.at(address)?.file.binary()?;
                return std::fs::File::open(&file.path)
                    .ok()?
                    .read_exact_at(bytes, file.offset.checked_add(address - file.span.start)?)
                    .ok();
            };
            let (now, later) = bytes.split_at_mut(bytes.len().min(dumped.len()));
            now.copy_from_slice(&dumped[..now.len()]);
            (address, bytes) = (address + now.len() as u64, later);
        }
        Some(())
    }

    fn write(&self, _: u64, _: &[u8]) -> Result<(), String> {
        Err(READ_ONLY.into())
    }

    fn threads(&self) -> Vec<ThreadNumber> {
        (1..=self.threads.len() as u32).map(ThreadNumber).collect()
    }

    fn registers(&self, thread: ThreadNumber) -> Option<Registers> {
        Some(self.thread(thread)?.registers)
    }

    fn vector_state(&self, thread: ThreadNumber) -> Option<Vec<u8>> {
        Some(self.thread(thread)?.vectors.clone())
    }

    fn kernel_id(&self, thread: ThreadNumber) -> Option<i32> {
        self.thread(thread)?.id
    }

    fn write_register(&self, _: ThreadNumber, _: u16, _: &[u8]) -> Result<(), String> {
        Err(READ_ONLY.into())
    }

    fn modules(&self) -> Rc<Modules> {
        self.modules.clone()
    }

    fn inline_depth(&self, _: ThreadNumber) -> Option<usize> {
        // What crashed is the instruction, in whichever function it is.
        Some(usize::MAX - 1)
    }
}
