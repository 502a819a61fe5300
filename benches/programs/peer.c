/* The least that a profiler can do: read a clock twice and add. With RDTSC, the cheapest clock. */
#include <mpi.h>
#include <time.h>
#include <x86intrin.h>

unsigned long long calls, ticks;

static unsigned long long now(void) {
#ifdef RDTSC
    return __rdtsc();
#else
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000ULL + time.tv_nsec;
#endif
}

int MPI_Send(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
    unsigned long long start = now();
    int code = PMPI_Send(buffer, count, type, to, tag, comm);
    ticks += now() - start, calls++;
    return code;
}
