/* Built twice, to give two libraries with the same code on different lines. */
#include <mpi.h>

int work(void) {
#ifdef FIRST
    return MPI_Barrier(MPI_COMM_WORLD) + 1; /* ONE */
#else
    return MPI_Barrier(MPI_COMM_WORLD) + 1; /* TWO */
#endif
}
