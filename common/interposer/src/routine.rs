//! What is known of each MPI routine. The table itself is made from `routines.txt`.

use crate::arch::{MOST_ARGUMENTS, Place};

/// How a call is counted.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// Time and calls only.
    Timed,
    /// As `Timed`, but language bindings also call it for their own ends.
    Inquiry,
    /// Not counted at all. Only the debugger needs to see it.
    Setting,
    Send,
    Receive,
    SendReceive,
    Collective(Pattern),
    OneSided,
    Atomic,
    FileRead,
    FileWrite,
    Start,
    CompleteAll,
    CompleteAny,
    CompleteSome,
    FreeRequest,
    FreeComm,
    /// Not counted, but another thread may be using the type.
    FreeType,
    Init,
    Finalize,
    SessionInit,
    SessionFinalize,
    Abort,
    Pcontrol,
}

/// Who sends what to whom in a collective.
#[derive(Clone, Copy, PartialEq)]
pub enum Pattern {
    Broadcast,
    Gather,
    Scatter,
    AllGather,
    AllToAll,
    Reduce,
    AllReduce,
    Exscan,
    ReduceScatter,
    NeighbourAllGather,
    NeighbourAllToAll,
}

macro_rules! parameters {
    ($($variant:ident = $name:literal,)*) => {
        /// The parameters that some role reads, and their names in the table.
        #[derive(Clone, Copy)]
        pub enum Param { $($variant,)* }
        const PARAMETER_NAMES: &[&str] = &[$($name,)*];
    };
}

parameters! {
    Buf = "buf",
    Tag = "tag",
    StringTag = "stringtag",
    SendTag = "sendtag",
    RecvTag = "recvtag",
    NewComm = "new",
    Count = "count",
    Type = "type",
    Partitions = "partitions",
    Dest = "dest",
    Source = "source",
    Root = "root",
    Op = "op",
    Comm = "comm",
    FreedComm = "freed",
    FreedType = "freedtype",
    SendBuf = "sendbuf",
    SendCount = "sendcount",
    SendCounts = "sendcounts",
    SendType = "sendtype",
    SendTypes = "sendtypes",
    RecvBuf = "recvbuf",
    RecvCount = "recvcount",
    RecvCounts = "recvcounts",
    RecvType = "recvtype",
    RecvTypes = "recvtypes",
    Status = "status",
    NewRequest = "request",
    Requests = "requests",
    InCount = "incount",
    OutCount = "outcount",
    Index = "index",
    Flag = "flag",
    Level = "level",
    Session = "session",
}

pub struct Routine {
    pub name: &'static str,
    pub role: Role,
    pub arity: usize,
    /// Its counts are `MPI_Count`, not `int`.
    pub large_counts: bool,
    /// Its request moves data at each `MPI_Start`, not now.
    pub persistent: bool,
    places: [Option<Place>; PARAMETER_NAMES.len()],
}

impl Routine {
    const fn new(name: &'static str, role: Role, parameters: &[&str]) -> Routine {
        assert!(parameters.len() <= MOST_ARGUMENTS);
        let mut places = [None; PARAMETER_NAMES.len()];
        let mut pair = 0;
        while pair < parameters.len() * places.len() {
            let (position, known) = (pair / places.len(), pair % places.len());
            if is_same(parameters[position], PARAMETER_NAMES[known]) {
                places[known] = Some(Place::of_argument(position));
            }
            pair += 1;
        }
        let large_counts = ends_with(name, "_c") || places[Param::Partitions as usize].is_some();
        let persistent = ends_with(name, "_init") || ends_with(name, "_init_c");
        Routine { name, role, arity: parameters.len(), large_counts, persistent, places }
    }

    #[inline]
    pub fn place(&self, parameter: Param) -> Option<Place> {
        self.places[parameter as usize]
    }
}

const fn ends_with(text: &str, end: &str) -> bool {
    let (mut text, mut end) = (text.as_bytes(), end.as_bytes());
    while let ([text_rest @ .., a], [end_rest @ .., b]) = (text, end) {
        if *a != *b {
            return false;
        }
        (text, end) = (text_rest, end_rest);
    }
    end.is_empty()
}

/// Where the routine is in the table.
pub const fn number_of(name: &str) -> usize {
    let mut number = 0;
    while !is_same(ROUTINES[number].name, name) {
        number += 1;
    }
    number
}

const fn is_same(one: &str, other: &str) -> bool {
    one.len() == other.len() && ends_with(one, other)
}

include!(concat!(env!("OUT_DIR"), "/routines.rs"));

/// One exported name: each routine has `MPI_X`, then `PMPI_X`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Export(u32);

impl Export {
    pub const COUNT: usize = 2 * ROUTINE_COUNT;

    pub fn all() -> impl Iterator<Item = Export> {
        (0..Export::COUNT as u32).map(Export)
    }

    #[inline]
    pub fn number(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn routine(self) -> &'static Routine {
        &ROUTINES[self.number() / 2]
    }

    pub fn name(self) -> std::ffi::CString {
        let prefix = ["", "P"][self.number() % 2];
        std::ffi::CString::new([prefix, self.routine().name].concat()).unwrap_or_default()
    }
}
