/* Point-to-point in every mode, between two ranks. */
#include "expect.h"

#define W MPI_COMM_WORLD
static int out[100], in[4][100], other, flag;
static MPI_Request r[4];
static MPI_Status status;

/* Each rank posts a receive with room to spare, and the other sends n ints to it. */
#define EXCHANGE(n, send, ...) do { \
    TIMED(MPI_Irecv, in[0], 100, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, W, &r[0]); \
    TIMED(MPI_Barrier, W); \
    CALL(4 * n, 0, send, out, n, MPI_INT, other, 1, W, ##__VA_ARGS__); \
    MESSAGE(other, 4 * n); \
    CALL(0, 4 * n, MPI_Waitall, 2, r, MPI_STATUSES_IGNORE); \
} while (0)

static void send(int n, int tag) {
    CALL(4 * n, 0, MPI_Bsend, out, n, MPI_INT, other, tag, W);
    MESSAGE(other, 4 * n);
}

/* Receives of 1 and 2 ints at places 1 and 3, with both messages sent. */
static void post_two(void) {
    r[0] = r[2] = MPI_REQUEST_NULL;
    TIMED(MPI_Irecv, in[1], 100, MPI_INT, other, 1, W, &r[1]);
    TIMED(MPI_Irecv, in[3], 100, MPI_INT, other, 2, W, &r[3]);
    send(2, 2);
    send(1, 1);
}

static void modes(void) {
    r[1] = MPI_REQUEST_NULL;
    EXCHANGE(0, MPI_Send);
    EXCHANGE(1, MPI_Send);
    EXCHANGE(2, MPI_Ssend);
    EXCHANGE(3, MPI_Rsend);
    EXCHANGE(4, MPI_Bsend);
    EXCHANGE(5, MPI_Isend, &r[1]);
    EXCHANGE(6, MPI_Issend, &r[1]);
    EXCHANGE(7, MPI_Irsend, &r[1]);
    EXCHANGE(8, MPI_Ibsend, &r[1]);
    CALL(4 + 4 * me, 4 + 4 * other, MPI_Sendrecv, out, 1 + me, MPI_INT, other, 7, in[0], 100, MPI_INT, other, 7, W, &status);
    CHECK(status.MPI_SOURCE == other && status.MPI_TAG == 7);
    MESSAGE(other, 4 + 4 * me);
    CALL(12, 12, MPI_Sendrecv_replace, in[0], 3, MPI_INT, other, 0, other, 0, W, MPI_STATUS_IGNORE);
    MESSAGE(other, 12);
}

static void probes(void) {
    MPI_Message message;
    send(9, 1), send(10, 2), send(11, 3);
    TIMED(MPI_Probe, other, 1, W, MPI_STATUS_IGNORE);
    TIMED(MPI_Iprobe, other, 1, W, &flag, &status);
    CALL(0, 36, MPI_Recv, in[0], 100, MPI_INT, other, 1, W, MPI_STATUS_IGNORE);
    TIMED(MPI_Mprobe, other, 2, W, &message, MPI_STATUS_IGNORE);
    CALL(0, 40, MPI_Mrecv, in[0], 100, MPI_INT, &message, MPI_STATUS_IGNORE);
    do TIMED(MPI_Improbe, other, 3, W, &flag, &message, &status); while (!flag);
    TIMED(MPI_Imrecv, in[0], 100, MPI_INT, &message, &r[0]);
    do TIMED(MPI_Request_get_status, r[0], &flag, MPI_STATUS_IGNORE); while (!flag);
    CALL(0, 44, MPI_Wait, &r[0], &status);
}

static void completions(void) {
    int index, count, indices[4];
    MPI_Status statuses[4];
    post_two();
    do CALL(0, flag ? 4 : 0, MPI_Test, &r[1], &flag, MPI_STATUS_IGNORE); while (!flag);
    CALL(0, 8, MPI_Waitany, 4, r, &index, MPI_STATUS_IGNORE);
    CHECK(index == 3);
    TIMED(MPI_Waitany, 4, r, &index, MPI_STATUS_IGNORE);
    post_two();
    do CALL(0, flag ? 12 : 0, MPI_Testall, 4, r, &flag, statuses); while (!flag);
    CHECK(statuses[3].MPI_TAG == 2);
    post_two();
    do CALL(0, flag && index > 0 ? 2 + 2 * index : 0, MPI_Testany, 4, r, &index, &flag, &status);
    while (!flag || index != MPI_UNDEFINED);
    post_two();
    do TIMED(MPI_Waitsome, 4, r, &count, indices, MPI_STATUSES_IGNORE); while (count != MPI_UNDEFINED);
    expect("MPI_Waitsome", 0, 0, 12);
    post_two();
    do TIMED(MPI_Testsome, 4, r, &count, indices, statuses); while (count != MPI_UNDEFINED);
    expect("MPI_Testsome", 0, 0, 12);
}

static void persistent(void) {
    TIMED(MPI_Recv_init, in[0], 100, MPI_INT, other, 5, W, &r[0]);
    TIMED(MPI_Send_init, out, 13, MPI_INT, other, 5, W, &r[1]);
    for (int round = 0; round < 3; round++) {
        CALL(52, 0, MPI_Startall, 2, r);
        MESSAGE(other, 52);
        CALL(0, 52, MPI_Waitall, 2, r, MPI_STATUSES_IGNORE);
        TIMED(MPI_Wait, &r[0], MPI_STATUS_IGNORE);
    }
    TIMED(MPI_Request_free, &r[0]);
    TIMED(MPI_Request_free, &r[1]);
}

static void nothing_moves(void) {
    TIMED(MPI_Send, out, 50, MPI_INT, MPI_PROC_NULL, 0, W);
    TIMED(MPI_Recv, in[0], 50, MPI_INT, MPI_PROC_NULL, 0, W, MPI_STATUS_IGNORE);
    TIMED(MPI_Isend, out, 50, MPI_INT, MPI_PROC_NULL, 0, W, &r[0]);
    TIMED(MPI_Irecv, in[0], 50, MPI_INT, MPI_PROC_NULL, 0, W, &r[1]);
    TIMED(MPI_Irecv, in[1], 50, MPI_INT, other, 99, W, &r[2]);
    TIMED(MPI_Cancel, &r[2]);
    TIMED(MPI_Waitall, 3, r, MPI_STATUSES_IGNORE);

    /* The handle of a freed receive comes back as that of a send. */
    TIMED(MPI_Irecv, in[1], 50, MPI_INT, other, 99, W, &r[0]);
    TIMED(MPI_Cancel, &r[0]);
    TIMED(MPI_Request_free, &r[0]);
    r[1] = MPI_REQUEST_NULL;
    EXCHANGE(14, MPI_Issend, &r[1]);
}

static void derived_types(void) {
    MPI_Datatype strided;
    MPI_Type_vector(3, 2, 5, MPI_INT, &strided);
    MPI_Type_commit(&strided);
    /* What arrives fills the last element only in part, and the type is gone by then. */
    TIMED(MPI_Irecv, in[0], 4, strided, other, 6, W, &r[0]);
    TIMED(MPI_Irecv, in[1], 100, MPI_INT, other, 7, W, &r[1]);
    send(7, 6);
    CALL(48, 0, MPI_Send, out, 2, strided, other, 7, W);
    MESSAGE(other, 48);
    MPI_Type_free(&strided);
    CALL(0, 28 + 48, MPI_Waitall, 2, r, MPI_STATUSES_IGNORE);
}

static void errors(void) {
    MPI_Comm_set_errhandler(W, MPI_ERRORS_RETURN);
    CHECK(MPI_Send(out, 1, MPI_DATATYPE_NULL, other, 0, W) != MPI_SUCCESS);
    CHECK(MPI_Send(out, 1, MPI_INT, 1000, 0, W) != MPI_SUCCESS);
    expect("MPI_Send", 2, 0, 0);
}

int main(int argc, char **argv) {
    static char buffer[1 << 16];
    void *detached;
    int size;
    MPI_Init(&argc, &argv);
    begin();
    other = 1 - me;
    MPI_Buffer_attach(buffer, sizeof buffer);
    modes(), probes(), completions(), persistent(), nothing_moves(), derived_types(), errors();
    TIMED(MPI_Buffer_detach, &detached, &size);
    MPI_Finalize();
}
