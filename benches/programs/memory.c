/* Passes messages round a ring for the seconds given, on a new communicator each time. Rank 0
   prints the kilobytes of its heap and of its mapped profile. */
#include <malloc.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv) {
    int me, np, go_on = 1, in;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &me);
    MPI_Comm_size(MPI_COMM_WORLD, &np);
    for (double end = MPI_Wtime() + atof(argv[1]); go_on; MPI_Bcast(&go_on, 1, MPI_INT, 0, MPI_COMM_WORLD)) {
        MPI_Comm comm;
        MPI_Request request;
        MPI_Comm_dup(MPI_COMM_WORLD, &comm);
        MPI_Irecv(&in, 1, MPI_INT, MPI_ANY_SOURCE, 0, comm, &request);
        MPI_Send(&me, 1, MPI_INT, (me + 1) % np, 0, comm);
        MPI_Wait(&request, MPI_STATUS_IGNORE);
        MPI_Comm_free(&comm);
        go_on = MPI_Wtime() < end;
    }
    struct mallinfo2 heap = mallinfo2();
    size_t bytes = heap.uordblks + heap.hblkhd, start, end;
    char line[4096];
    FILE *maps = fopen("/proc/self/maps", "r");
    while (fgets(line, sizeof line, maps))
        if (strstr(line, "mpprof.data") && sscanf(line, "%zx-%zx", &start, &end) == 2) bytes += end - start;
    if (me == 0) printf("%f\n", bytes / 1024.0);
    MPI_Finalize();
}
