/* Spawns two children, and sends the first a message. An argument is the directory that has their program. */
#include <mpi.h>

int main(int argc, char **argv) {
    int me, value = 0;
    MPI_Comm other;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &me);
    MPI_Comm_get_parent(&other);
    if (other == MPI_COMM_NULL) {
        MPI_Info info = MPI_INFO_NULL;
        if (argc > 1) MPI_Info_create(&info), MPI_Info_set(info, "path", argv[1]);
        MPI_Comm_spawn(argc > 1 ? "spawn" : argv[0], MPI_ARGV_NULL, 2, info, 0, MPI_COMM_WORLD, &other, MPI_ERRCODES_IGNORE);
        if (me == 0) MPI_Send(&value, 1, MPI_INT, 0, 0, other);
    } else if (me == 0) {
        MPI_Recv(&value, 1, MPI_INT, 0, 0, other, MPI_STATUS_IGNORE);
    }
    /* Over UCX, a child fails in MPI_Init if a process of the other job has already ended. */
    MPI_Barrier(other);
    MPI_Comm_disconnect(&other);
    MPI_Finalize();
}
