/* Once MPI is up, lets no file grow; then runs long enough that the profile would. */
#include <mpi.h>
#include <stdio.h>
#include <sys/resource.h>

int main(int argc, char **argv) {
    struct rlimit none = {0, RLIM_INFINITY};
    int go_on = 1;
    MPI_Init(&argc, &argv);
    MPI_Barrier(MPI_COMM_WORLD);
    setrlimit(RLIMIT_FSIZE, &none);
    for (double end = MPI_Wtime() + 0.3; go_on; MPI_Bcast(&go_on, 1, MPI_INT, 0, MPI_COMM_WORLD)) go_on = MPI_Wtime() < end;
    puts("done");
    MPI_Finalize();
}
