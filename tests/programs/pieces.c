/* As pieces.f90, for a flat piece of 1000 x 1000 in blocks of 64 on 2 x 3 ranks. */
#include <mpi.h>

float a[512 * 360];

int main(int argc, char **argv) {
    int me;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &me);
    int mloc = me < 3 ? 512 : 488, nloc = me % 3 == 0 ? 360 : 320;
    for (int n = 0; n < mloc * nloc; n++) a[n] = me;
    return MPI_Finalize(); /* READY */
}
