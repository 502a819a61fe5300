/* One message of more than 2 GiB. */
#include "expect.h"

int main(int argc, char **argv) {
    const int count = (1 << 28) + 1000;
    MPI_Init(&argc, &argv);
    begin();
    double *buffer = calloc(count, sizeof *buffer);
    if (me == 0) {
        CALL(8LL * count, 0, MPI_Send, buffer, count, MPI_DOUBLE, 1, 0, MPI_COMM_WORLD);
        MESSAGE(1, 8LL * count);
    } else {
        CALL(0, 8LL * count, MPI_Recv, buffer, count, MPI_DOUBLE, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    }
    MPI_Finalize();
}
