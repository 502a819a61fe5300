/* Ends in the way that its argument names, on rank 1. */
#include <mpi.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static sigjmp_buf recovered;
static volatile sig_atomic_t saved;
static void recover(int number) { siglongjmp(recovered, number); }
static void save(int number) { saved = number; }

/* Before MPI 4, an error in a call with no communicator was the world's. */
static void handle_errors(void) {
    MPI_Errhandler handler;
    MPI_Comm_get_errhandler(MPI_COMM_WORLD, &handler);
    if (handler != MPI_ERRORS_ARE_FATAL || MPI_File_set_errhandler(MPI_FILE_NULL, handler)) abort();
#if defined(MPICH) && !defined(MPI_ABI_VERSION)
    /* The others have dropped this name of MPI 1. */
    if (MPI_Errhandler_get(MPI_COMM_WORLD, &handler) || handler != MPI_ERRORS_ARE_FATAL) abort();
#endif
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    if (MPI_Dims_create(4, 2, (int[]){3, 0}) == MPI_SUCCESS) abort();
}

static void go(const char *how, int *place) {
    int answer = 42;
    if (!strcmp(how, "crash")) *place = answer; /* CRASH */
    if (!strcmp(how, "abort")) MPI_Abort(MPI_COMM_WORLD, 7); /* ABORT */
    if (!strcmp(how, "error")) MPI_Send(&answer, 1, MPI_INT, 99, 0, MPI_COMM_WORLD); /* ERROR */
    if (!strcmp(how, "exit")) exit(3); /* EXIT */
    if (!strcmp(how, "killed")) raise(SIGKILL); /* KILLED */
    if (!strcmp(how, "recovers") && signal(SIGSEGV, recover) != SIG_ERR && !sigsetjmp(recovered, 1)) *place = 0;
    if (!strcmp(how, "handles")) handle_errors();
    if (!strcmp(how, "waits")) fclose(fopen("started", "w"));
    while (!strcmp(how, "waits") && !saved) usleep(10000); /* WAITS */
}

int main(int argc, char **argv) {
    int me;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &me);
    signal(SIGUSR1, save);
    MPI_Barrier(MPI_COMM_WORLD);
    if (me == 1) go(argv[1], NULL); /* GO */
    MPI_Barrier(MPI_COMM_WORLD); /* MEET */
    if (me == 0) printf("done\n");
    MPI_Finalize();
    return me == 0 && argc > 2 ? atoi(argv[2]) : 0;
}
