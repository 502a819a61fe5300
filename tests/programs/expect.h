/* A test program says beside each call what the profile must show for it. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int me, np;
static FILE *expected;

#define CHECK(condition) \
    do { if (!(condition)) { fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition); exit(3); } } while (0)

static void expect(const char *routine, long calls, long long sent, long long received) {
    fprintf(expected, "routine %d %s %ld %lld %lld\n", me, routine, calls, sent, received);
}

/* Makes the call, which must succeed, and notes its bytes. */
#define CALL(sent, received, routine, ...) \
    do { CHECK(routine(__VA_ARGS__) == MPI_SUCCESS); expect(#routine, 1, sent, received); } while (0)
#define TIMED(routine, ...) CALL(0, 0, routine, __VA_ARGS__)

/* Notes one message to a rank of MPI_COMM_WORLD. */
#define MESSAGE(peer, bytes) fprintf(expected, "message %d %d 1 %lld 0\n", me, peer, (long long)(bytes))

static void begin(void) {
    char name[32];
    MPI_Comm_rank(MPI_COMM_WORLD, &me);
    MPI_Comm_size(MPI_COMM_WORLD, &np);
    snprintf(name, sizeof name, "expected.%d", me);
    expected = fopen(name, "w");
    setvbuf(expected, NULL, _IOLBF, 0);
    expect("MPI_Comm_rank", 1, 0, 0);
    expect("MPI_Comm_size", 1, 0, 0);
}
