/* Says that it is up. With an argument, rank 0 then sleeps until there is a file "go", and the others wait for it. */
#include <mpi.h>
#include <stdio.h>
#include <unistd.h>

static void wait_for_all(int me, int lingers) {
    if (me == 0 && lingers) fclose(fopen("up", "w"));
    while (me == 0 && lingers && access("go", F_OK)) usleep(10000);
    MPI_Barrier(MPI_COMM_WORLD);
}

int main(int argc, char **argv) {
    int me;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &me);
    MPI_Barrier(MPI_COMM_WORLD);
    wait_for_all(me, argc > 1);
    MPI_Finalize();
}
