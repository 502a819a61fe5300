//! Turns sampled addresses into functions and lines, and numbers those for all experiments alike.

use prism_cli_conventions::base_name;
use prism_debuginfo::{Activation, Binary, FileAddress};
use prism_profile::Module;
use prism_profile::experiment::Frame;
use prism_profile_query::Places;
use rustc_hash::FxHashMap;
use std::path::Path;
use std::rc::Rc;

/// The libraries that a compiler puts under every program.
const RUN_TIMES: [&str; 14] = [
    "libc.",
    "libc-",
    "libm.",
    "libm-",
    "libmvec",
    "libpthread",
    "ld-",
    "libgcc",
    "libstdc++",
    "libc++",
    "libgfortran",
    "libgomp",
    "libomp",
    "[",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FunctionId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Line {
    pub file: FileId,
    pub number: u32,
}

/// One function of a stack, and the line that it is at.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Level {
    pub function: FunctionId,
    pub line: Option<Line>,
}

/// What tells a function from all others.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Identity {
    name: String,
    signature: Option<String>,
    private_to: Option<Rc<Path>>,
    object: Option<ObjectId>,
}

pub struct Function {
    identity: Identity,
    /// `None` for what stands in for unknown code, and for an MPI routine whose library has not been seen.
    pub object: Option<ObjectId>,
    /// The source file of the first line that was seen.
    pub file: Option<FileId>,
    pub first_line: Option<u32>,
    pub is_mpi: bool,
    /// Whether a profile counts it as time in MPI, which it does not do for `MPI_Wtime` and its like.
    pub is_timed: bool,
    /// False for the compiler's run-time libraries and headers, and for what has no name.
    pub is_programs_own: bool,
}

impl Function {
    pub fn name(&self) -> &str {
        &self.identity.name
    }
}

/// An executable or a library.
pub struct Object {
    pub path: String,
    pub binary: Option<Rc<Binary>>,
    has_fortran: bool,
}

pub struct Names {
    places: Places,
    pub functions: Vec<Function>,
    objects: Vec<Object>,
    /// The one that has the routines which the interposer names.
    mpi_library: Option<ObjectId>,
    files: Vec<Rc<Path>>,
    function_ids: FxHashMap<Identity, FunctionId>,
    object_ids: FxHashMap<Module, ObjectId>,
    file_ids: FxHashMap<Rc<Path>, FileId>,
    namesakes: FxHashMap<String, Vec<FunctionId>>,
    levels: FxHashMap<(ObjectId, u64), Rc<[Level]>>,
}

impl std::ops::Index<FunctionId> for Names {
    type Output = Function;

    fn index(&self, function: FunctionId) -> &Function {
        &self.functions[function.0]
    }
}

impl std::ops::Index<ObjectId> for Names {
    type Output = Object;

    fn index(&self, object: ObjectId) -> &Object {
        &self.objects[object.0]
    }
}

impl std::ops::Index<FileId> for Names {
    type Output = Path;

    fn index(&self, file: FileId) -> &Path {
        &self.files[file.0]
    }
}

impl Names {
    /// Programs that have been moved are looked for beside `experiment`.
    pub fn new(experiment: &Path) -> Names {
        let (functions, objects, files, function_ids, object_ids, file_ids, namesakes, levels) =
            Default::default();
        let places = Places::new(experiment);
        Names {
            places,
            functions,
            objects,
            mpi_library: None,
            files,
            function_ids,
            object_ids,
            file_ids,
            namesakes,
            levels,
        }
    }

    /// The name, with what it takes to tell it from other functions of that name.
    pub fn label(&self, id: FunctionId) -> String {
        let own = &self[id].identity;
        let others = || {
            self.namesakes[&own.name].iter().filter(|&&other| other != id).map(|&other| &self[other].identity)
        };
        match (&own.signature, &own.private_to, own.object) {
            _ if others().next().is_none() => own.name.clone(),
            (Some(signature), ..) if others().all(|other| other.signature != own.signature) => {
                signature.clone()
            }
            (_, Some(file), _) => format!("{} ({})", own.name, base_name(&file.to_string_lossy())),
            (_, _, Some(object)) => format!("{} ({})", own.name, base_name(&self[object].path)),
            _ => own.name.clone(),
        }
    }

    pub fn object_path(&self, object: Option<ObjectId>) -> &str {
        object.map_or("<none>", |object| &self[object].path)
    }

    /// `heat.c:23`
    pub fn short(&self, line: Line) -> String {
        format!("{}:{}", base_name(&self[line.file].to_string_lossy()), line.number)
    }

    pub(super) fn object(&mut self, module: &Module) -> ObjectId {
        // Each host has its own copy of a system library, with its own time. The build id decides.
        let key = match module.build_id.as_str() {
            "" => module.clone(),
            id => Module { build_id: id.to_owned(), ..Module::default() },
        };
        *self.object_ids.entry(key).or_insert_with(|| {
            let binary = module.path.is_absolute().then(|| self.places.binary(module)).flatten();
            let has_fortran = binary.as_ref().is_some_and(|binary| binary.has_fortran());
            if binary.as_ref().is_some_and(|binary| binary.elf.exported("PMPI_Get_version").is_some()) {
                self.mpi_library = Some(ObjectId(self.objects.len()));
            }
            self.objects.push(Object {
                path: module.path.to_string_lossy().into_owned(),
                binary,
                has_fortran,
            });
            ObjectId(self.objects.len() - 1)
        })
    }

    /// The functions that a frame stands for, the outermost first. `objects` and `routines` are its stream's.
    pub(super) fn levels(&mut self, frame: Frame, objects: &[ObjectId], routines: &[String]) -> Rc<[Level]> {
        let name = match frame {
            Frame::Code(module, address) => return self.levels_at(objects[module.0 as usize], address),
            Frame::Routine(routine) => format!("P{}", routines[routine as usize]),
            Frame::Unknown => "<unknown code>".to_owned(),
            Frame::Truncated => "<unknown callers>".to_owned(),
            Frame::Unsampled => "<not sampled>".to_owned(),
        };
        let function = self.function(Identity { name, ..Identity::default() }, None);
        if let (Frame::Routine(_), routine) = (frame, &mut self.functions[function.0]) {
            (routine.is_timed, routine.object) = (true, routine.object.or(self.mpi_library));
        }
        Rc::new([Level { function, line: None }])
    }

    fn levels_at(&mut self, id: ObjectId, address: u64) -> Rc<[Level]> {
        if let Some(known) = self.levels.get(&(id, address)) {
            return known.clone();
        }
        let found = activations(&self.objects[id.0], FileAddress(address));
        let level = |Activation { name, signature, private_to, first_line, source }| {
            let line = source.map(|source| Line { file: self.file(source.file), number: source.line });
            let identity = Identity { name, signature, private_to, object: Some(id) };
            let function = self.function(identity, line.map(|line| line.file));
            self.functions[function.0].first_line = first_line;
            Level { function, line }
        };
        let levels: Rc<[Level]> = found.into_iter().map(level).collect();
        self.levels.insert((id, address), levels.clone());
        levels
    }

    fn file(&mut self, path: Rc<Path>) -> FileId {
        *self.file_ids.entry(path.clone()).or_insert_with(|| {
            self.files.push(path);
            FileId(self.files.len() - 1)
        })
    }

    fn function(&mut self, mut identity: Identity, file: Option<FileId>) -> FunctionId {
        let object = identity.object;
        // A routine is one function, whether the interposer or the library's own symbol names it.
        let is_mpi = identity.name.starts_with("PMPI_") || identity.name.starts_with("pmpi_");
        if is_mpi {
            identity = Identity { name: identity.name, ..Identity::default() };
        }
        if let Some(&known) = self.function_ids.get(&identity) {
            return known;
        }
        let is_run_time = |object| {
            let name = base_name(self.object_path(Some(object)));
            prism_mpi_abi::Part::of(name).is_some() || RUN_TIMES.iter().any(|start| name.starts_with(start))
        };
        let is_header =
            |file: FileId| self[file].starts_with("/usr/include") || self[file].starts_with("/usr/lib");
        let is_programs_own = !is_mpi
            && !identity.name.starts_with("<static>")
            && identity.name != "_start"
            && object.is_some_and(|object| !is_run_time(object))
            && !file.is_some_and(is_header);
        let id = FunctionId(self.functions.len());
        self.namesakes.entry(identity.name.clone()).or_default().push(id);
        self.function_ids.insert(identity.clone(), id);
        self.functions.push(Function {
            identity,
            object,
            file,
            is_mpi,
            first_line: None,
            is_timed: false,
            is_programs_own,
        });
        id
    }
}

/// At least one, the outermost first.
fn activations(object: &Object, address: FileAddress) -> Vec<Activation> {
    let named =
        |name| vec![Activation { name, signature: None, private_to: None, first_line: None, source: None }];
    let file = base_name(&object.path);
    let Some(binary) = &object.binary else {
        return named(if file.starts_with('[') {
            file.to_owned()
        } else {
            format!("{file}+{:#x}", address.0)
        });
    };
    let mut found = binary.activations(address, object.has_fortran);
    if found.is_empty() {
        let start = binary.unwind_row(address).map_or(address, |row| row.function);
        return named(format!("<static>@{file}+{:#x}", start.0));
    }
    // An entry to MPI has many names. Its profiling name is shown: `pmpi_send_` for Fortran, `PMPI_Send` for C.
    let aliases = || binary.aliases_at(address).iter().map(|symbol| symbol.name.as_str());
    let fortran =
        aliases().find(|name| name.starts_with("pmpi_") && name.ends_with('_') && !name.ends_with("__"));
    if let Some(name) = fortran.or_else(|| aliases().find(|name| name.starts_with("PMPI_"))) {
        found[0].name = name.to_owned();
    }
    found
}
