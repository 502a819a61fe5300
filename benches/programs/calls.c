/* Prints nanoseconds for one operation, from the best of many batches: "null" sends to
   MPI_PROC_NULL, and "pingpong" is half a round trip of 8 bytes. */
#include <mpi.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
    int me, is_null = !strcmp(argv[1], "null"), batch = is_null ? 100000 : 5000;
    double value = 0, best = 1e9;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &me);
    for (int repeat = 0; repeat < 40; repeat++) {
        double start = MPI_Wtime();
        if (is_null) for (int n = 0; n < batch; n++) MPI_Send(&value, 1, MPI_DOUBLE, MPI_PROC_NULL, 0, MPI_COMM_WORLD);
        else for (int n = 0; n < batch; n++) {
            if (n % 2 == me) MPI_Send(&value, 1, MPI_DOUBLE, 1 - me, 0, MPI_COMM_WORLD);
            else MPI_Recv(&value, 1, MPI_DOUBLE, 1 - me, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        }
        double each = (MPI_Wtime() - start) / batch;
        if (each < best) best = each;
    }
    if (me == 0) printf("%f\n", best * 1e9);
    MPI_Finalize();
}
