/* A user's own PMPI tool. */
#include <mpi.h>
#include <stdio.h>

static int sends;

int MPI_Send(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
    int code = PMPI_Send(buffer, count, type, to, tag, comm);
    sends++;
    return code;
}

int MPI_Finalize(void) {
    printf("wrapper saw %d\n", sends);
    return PMPI_Finalize();
}
