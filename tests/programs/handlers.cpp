// Error handlers that never return to the MPI, and an MPI that is finalized at exit.
#include "expect.h"
#include <csetjmp>

static std::jmp_buf escape;
static void throwing(MPI_Comm *, int *, ...) { throw 42; }
static void jumping(MPI_Comm *, int *, ...) { std::longjmp(escape, 1); }

static void fail_with(MPI_Comm_errhandler_function *function) {
    MPI_Errhandler handler;
    MPI_Comm_create_errhandler(function, &handler);
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, handler);
    MPI_Send(&me, 1, MPI_INT, 1000, 0, MPI_COMM_WORLD);
    CHECK(false);
}

static void deeper(int levels) {
    volatile char room[512] = {0};
    if (levels > 0) deeper(levels - 1 + room[1]);
    else TIMED(MPI_Barrier, MPI_COMM_WORLD);
}

static void finish() {
    TIMED(MPI_Barrier, MPI_COMM_WORLD);
    MPI_Finalize();
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    begin();
    try { fail_with(throwing); } catch (int thrown) { CHECK(thrown == 42); }
    deeper(8);
    if (!setjmp(escape)) fail_with(jumping);
    deeper(8);
    if (!setjmp(escape)) fail_with(jumping);
    TIMED(MPI_Barrier, MPI_COMM_WORLD);
    atexit(finish);
}
