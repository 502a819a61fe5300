/* What MPI 4 added, as far as each MPI has it, on two ranks. */
#include "expect.h"

#define W MPI_COMM_WORLD
static int out[100], in[100], other;
static MPI_Request r[2];

static void persistent_collective(void) {
    TIMED(MPI_Allreduce_init, out, in, 5, MPI_INT, MPI_SUM, W, MPI_INFO_NULL, &r[0]);
    for (int round = 0; round < 2; round++) {
        CALL(20, 20, MPI_Start, &r[0]);
        TIMED(MPI_Wait, &r[0], MPI_STATUS_IGNORE);
    }
    TIMED(MPI_Request_free, &r[0]);
}

static void partitioned(void) {
    if (me == 0) {
        TIMED(MPI_Psend_init, out, 4, 3, MPI_INT, 1, 0, W, MPI_INFO_NULL, &r[0]);
        CALL(48, 0, MPI_Start, &r[0]);
        MESSAGE(1, 48);
        TIMED(MPI_Pready, 0, r[0]);
        TIMED(MPI_Pready_range, 1, 3, r[0]);
    } else {
        TIMED(MPI_Precv_init, in, 4, 3, MPI_INT, 0, 0, W, MPI_INFO_NULL, &r[0]);
        TIMED(MPI_Start, &r[0]);
    }
    CALL(0, 48 * me, MPI_Wait, &r[0], MPI_STATUS_IGNORE);
    TIMED(MPI_Request_free, &r[0]);
}

static void non_blocking_exchange(void) {
    CALL(12, 0, MPI_Isendrecv, out, 3, MPI_INT, other, 0, in, 3, MPI_INT, other, 0, W, &r[0]);
    MESSAGE(other, 12);
    CALL(0, 12, MPI_Wait, &r[0], MPI_STATUS_IGNORE);
}

static void large_counts(void) {
#if MPI_VERSION >= 4
    MPI_Count counts[2] = {1, 2};
    MPI_Aint offsets[2] = {0, 10};
    TIMED(MPI_Irecv_c, in, 100, MPI_INT, other, 0, W, &r[0]);
    CALL(28, 0, MPI_Send_c, out, 7, MPI_INT, other, 0, W);
    MESSAGE(other, 28);
    CALL(0, 28, MPI_Wait, &r[0], MPI_STATUS_IGNORE);
    CALL(4 + 4 * me, 12, MPI_Allgatherv_c, out, counts[me], MPI_INT, in, counts, offsets, MPI_INT, W);
#endif
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    begin();
    other = 1 - me;
    persistent_collective(), partitioned(), non_blocking_exchange(), large_counts();
    MPI_Finalize();
}
