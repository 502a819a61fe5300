/* After 100 allreduces, rank 0 waits for a message and rank 1 does what the argument says. */
#include <mpi.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int main(int argc, char **argv) {
    int me, value = 1, sum;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &me);
    for (int step = 0; step < 100; step++) MPI_Allreduce(&value, &sum, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    /* When rank 1 has this, rank 0 has left its last allreduce. */
    MPI_Sendrecv_replace(&value, 1, MPI_INT, 1 - me, 0, 1 - me, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    if (me == 0) MPI_Recv(&value, 1, MPI_INT, 1, 1, MPI_COMM_WORLD, MPI_STATUS_IGNORE); /* RECV */
    else if (!strcmp(argv[1], "hang")) MPI_Barrier(MPI_COMM_WORLD); /* BARRIER */
    else if (!strcmp(argv[1], "abort")) MPI_Abort(MPI_COMM_WORLD, 7); /* ABORT */
    else if (!strcmp(argv[1], "crash")) raise(SIGSEGV);
    else if (!strcmp(argv[1], "kill")) raise(SIGKILL);
    else if (!strcmp(argv[1], "exit")) exit(5);
    MPI_Finalize();
}
