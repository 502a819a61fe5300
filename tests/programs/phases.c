/* Rank 1 is late for 10 barriers; all idle for 0.4 s; then come broadcasts, some in a pause.
   Each rank prints, by its own clock, the time in barriers, when they ended, and when it ended. */
#include <mpi.h>
#include <mpprof.h>
#include <stdio.h>
#include <unistd.h>

int main(int argc, char **argv) {
    int me, value = 0;
    double waited = 0;
    MPI_Init(&argc, &argv);
    double start = MPI_Wtime();
    MPI_Comm_rank(MPI_COMM_WORLD, &me);
    for (int step = 0; step < 10; step++) {
        if (me == 1) usleep(60000);
        waited -= MPI_Wtime();
        MPI_Barrier(MPI_COMM_WORLD); /* BARRIER */
        waited += MPI_Wtime();
    }
    double quiet = MPI_Wtime() - start;
    usleep(400000);
    for (int step = 0; step < 30; step++) {
        if (step == 10) MPI_Pcontrol(MPPROF_PAUSE), usleep(300000);
        if (step == 25) MPI_Pcontrol(MPPROF_RESUME);
        MPI_Bcast(&value, 1, MPI_INT, 0, MPI_COMM_WORLD);
    }
    MPI_Sendrecv_replace(&value, 1, MPI_INT, 1 - me, 0, 1 - me, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    printf("%d %f %f %f\n", me, waited, quiet, MPI_Wtime() - start);
    MPI_Finalize();
}
