//! The bytes of collectives: what the caller gives and gets, whatever the algorithm sends.

use super::{Accepted, Transfer};
use crate::routine::{Param, Pattern};
use prism_profile::Traffic;

/// One of a collective's two buffers. It has one count or one for each peer, and so for types.
#[derive(Clone, Copy)]
struct Side {
    buffer: Param,
    count: Param,
    counts: Param,
    datatype: Param,
    datatypes: Param,
}

const SEND: Side = Side {
    buffer: Param::SendBuf,
    count: Param::SendCount,
    counts: Param::SendCounts,
    datatype: Param::SendType,
    datatypes: Param::SendTypes,
};
const RECEIVE: Side = Side {
    buffer: Param::RecvBuf,
    count: Param::RecvCount,
    counts: Param::RecvCounts,
    datatype: Param::RecvType,
    datatypes: Param::RecvTypes,
};

impl Accepted<'_> {
    fn is_in_place(self, side: Side) -> bool {
        self.0.address(side.buffer) == Some(self.0.mpi.constants.in_place)
    }

    /// The bytes in the blocks of `side` at `places`.
    fn blocks(self, side: Side, mut places: impl ExactSizeIterator<Item = usize>) -> Option<u64> {
        let call = self.0;
        // SAFETY: the callers ask only for places that the MPI has read.
        let count_at = |place| unsafe { call.count_at(side.counts, place) };
        if call.has(side.datatypes) {
            // SAFETY: as above.
            let block =
                |place| self.bytes(count_at(place)?, unsafe { call.handle_at(side.datatypes, place) }?);
            return places.map(block).sum();
        }
        let elements = match call.count(side.count) {
            Some(count) => count.saturating_mul(places.len() as i64),
            None => places.try_fold(0i64, |sum, place| Some(sum.saturating_add(count_at(place)?)))?,
        };
        self.bytes(elements, call.handle(side.datatype)?)
    }

    #[inline(never)]
    pub(super) fn collective(self, pattern: Pattern) -> Option<Transfer> {
        let (call, mpi) = (self.0, self.0.mpi);
        let comm = call.handle(Param::Comm)?;
        let whole = || self.buffer(Param::Count, Param::Type);
        if pattern == Pattern::AllReduce {
            return whole().map(|bytes| Transfer::new(Traffic::Collective, bytes, bytes));
        }
        // In an intercommunicator, the root's fellows take no part.
        if call.is_proc_null(Param::Root) {
            return None;
        }
        // SAFETY: the MPI has used the communicator.
        let (me, size, remote_size) =
            unsafe { (mpi.comm_rank(comm)?, mpi.comm_size(comm)?, mpi.remote_size(comm)) };
        let (mine, everyone) = (me..me + 1, 0..remote_size.unwrap_or(size));
        let is_root =
            call.int(Param::Root) == Some(if remote_size.is_some() { mpi.constants.root } else { me as i32 });
        let has_a_share = !is_root || remote_size.is_none();
        let when =
            |condition: bool, bytes: &dyn Fn() -> Option<u64>| if condition { bytes() } else { Some(0) };
        // `MPI_IN_PLACE` counts as if a buffer were given, whose size the other side tells.
        let share = |own: Side, other: Side| {
            self.blocks(if self.is_in_place(own) { other } else { own }, mine.clone())
        };
        let all = |side: Side| self.blocks(side, everyone.clone());

        let (sent, received) = match pattern {
            Pattern::Broadcast => (when(is_root, &whole)?, when(!is_root, &whole)?),
            Pattern::Reduce => (when(has_a_share, &whole)?, when(is_root, &whole)?),
            Pattern::AllReduce | Pattern::Exscan => (whole()?, when(me > 0, &whole)?),
            Pattern::Gather => {
                (when(has_a_share, &|| share(SEND, RECEIVE))?, when(is_root, &|| all(RECEIVE))?)
            }
            Pattern::Scatter => (when(is_root, &|| all(SEND))?, when(has_a_share, &|| share(RECEIVE, SEND))?),
            Pattern::AllGather => (share(SEND, RECEIVE)?, all(RECEIVE)?),
            Pattern::AllToAll => (all(if self.is_in_place(SEND) { RECEIVE } else { SEND })?, all(RECEIVE)?),
            Pattern::ReduceScatter => (self.blocks(RECEIVE, 0..size)?, self.blocks(RECEIVE, mine.clone())?),
            Pattern::NeighbourAllGather | Pattern::NeighbourAllToAll => {
                // SAFETY: the MPI has used the communicator's topology.
                let neighbours = unsafe { mpi.neighbours(comm) }?;
                let distinct_blocks = if pattern == Pattern::NeighbourAllGather { 1 } else { usize::MAX };
                let destinations = neighbours.destinations.into_iter().take(distinct_blocks);
                (self.blocks(SEND, destinations)?, self.blocks(RECEIVE, neighbours.sources.into_iter())?)
            }
        };
        Some(Transfer::new(Traffic::Collective, sent, received))
    }
}
