/* The same calls as ring.cpp, ring.F90 and ring.py. */
#include <mpi.h>
#include <stdio.h>

int main(int argc, char **argv) {
    int me, np, counts[64], offsets[64], all[64];
    double out[10] = {0}, in[16], sum[3] = {1, 1, 1};
    MPI_Request request;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &me);
    MPI_Comm_size(MPI_COMM_WORLD, &np);
    for (int step = 0; step < 5; step++) {
        MPI_Irecv(in, 16, MPI_DOUBLE, MPI_ANY_SOURCE, step, MPI_COMM_WORLD, &request);
        MPI_Send(out, 10, MPI_DOUBLE, (me + 1) % np, step, MPI_COMM_WORLD); /* SEND */
        MPI_Wait(&request, MPI_STATUS_IGNORE); /* WAIT */
    }
    MPI_Allreduce(MPI_IN_PLACE, sum, 3, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    for (int rank = 0; rank < np; rank++) counts[rank] = 1, offsets[rank] = rank;
    MPI_Gatherv(&me, 1, MPI_INT, all, counts, offsets, MPI_INT, 0, MPI_COMM_WORLD); /* GATHER */
    if (me == 0) printf("sum %d last %d\n", (int)sum[0], all[np - 1]);
    MPI_Finalize();
}
