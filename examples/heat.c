/* Heat flows along a rod that is shared out badly: the last rank gets three times the cells. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    int me, np;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &me);
    MPI_Comm_size(MPI_COMM_WORLD, &np);
    int left = me > 0 ? me - 1 : MPI_PROC_NULL;
    int right = me < np - 1 ? me + 1 : MPI_PROC_NULL;
    int cells = me == np - 1 ? 300000 : 100000;
    double *u = calloc(cells + 2, sizeof *u), *next = calloc(cells + 2, sizeof *next), heat = 0;
    if (me == 0) u[0] = next[0] = 100;

    for (int step = 0; step < 3000; step++) {
        MPI_Sendrecv(&u[cells], 1, MPI_DOUBLE, right, 0, &u[0], 1, MPI_DOUBLE, left, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        MPI_Sendrecv(&u[1], 1, MPI_DOUBLE, left, 1, &u[cells + 1], 1, MPI_DOUBLE, right, 1, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        double mine = 0, *swap = u;
        for (int i = 1; i <= cells; i++) mine += next[i] = u[i] + 0.25 * (u[i - 1] - 2 * u[i] + u[i + 1]);
        u = next, next = swap;
        MPI_Allreduce(&mine, &heat, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    }
    if (me == 0) printf("heat in the rod: %.3f\n", heat);
    MPI_Finalize();
}
