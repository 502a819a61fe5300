/* Spends 60%, 30% and 10% of its CPU time in three functions, by its own clock. With an argument,
 * the last rank runs `extra` in their place, and the others wait for it. */
#include <mpi.h>
#include <stdio.h>
#include <time.h>

static double cpu_time(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

volatile double sink;

static inline __attribute__((always_inline)) void inlined(void) {
    for (int i = 0; i < 100000; i++) sink += i; /* INLINED */
}

__attribute__((noinline)) void sixty(void) {
    for (double end = cpu_time() + 1.8; cpu_time() < end;)
        for (int i = 0; i < 100000; i++) sink += 0.6 * i; /* SIXTY */
}

__attribute__((noinline)) void thirty(void) {
    for (double end = cpu_time() + 0.9; cpu_time() < end;)
        for (int i = 0; i < 100000; i++) sink += 0.3 * i;
}

__attribute__((noinline)) void ten(void) {
    for (double end = cpu_time() + 0.3; cpu_time() < end;)
        for (int i = 0; i < 100000; i++) sink += 0.1 * i;
}

__attribute__((noinline)) void extra(void) {
    for (double end = cpu_time() + 0.5; cpu_time() < end;) inlined();
}

int main(int argc, char **argv) {
    int rank, size;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    if (argc == 1) sixty(), thirty(), ten();
    else if (rank == size - 1) extra();
    MPI_Barrier(MPI_COMM_WORLD); /* BARRIER */
    MPI_Finalize();
}
