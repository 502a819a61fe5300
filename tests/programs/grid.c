/* A job to debug. With an argument, rank 1 goes wrong in that way at step 3. */
#include <mpi.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

struct cell { int id; double heat; struct cell *next; };
volatile int go_on;

static void exchange(int me, int np, int step) {
    int left = me ? 7 : -1, value = me;
    struct cell cell = {me, 0.5 * step, NULL};
    MPI_Sendrecv_replace(&value, 1, MPI_INT, (me + 1) % np, 0, MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE); /* EXCHANGE */
    if (left == 1000) printf("rank %d was changed, cell %d\n", me, cell.id); /* AFTER */
}

int main(int argc, char **argv) {
    int me, np;
    const char *fault = argc > 1 ? argv[1] : "";
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &me);
    MPI_Comm_size(MPI_COMM_WORLD, &np); /* SIZE */
    for (int step = 0; step < 5; step++) {
        if (me == 1 && step == 3) {
            if (!strcmp(fault, "crash")) *(volatile int *)8 = 1; /* CRASH */
            if (!strcmp(fault, "abort")) MPI_Abort(MPI_COMM_WORLD, 3); /* ABORT */
            if (!strcmp(fault, "misuse")) MPI_Send(&me, 1, MPI_INT, np, 0, MPI_COMM_WORLD);
            if (!strcmp(fault, "hang")) fclose(fopen("hung", "w"));
            while (!strcmp(fault, "hang") && !go_on && access("go", F_OK)) usleep(1000); /* HANG */
        }
        exchange(me, np, step); /* CALL */
    }
    char line[80];
    if (me == 0 && !strcmp(fault, "read") && fgets(line, sizeof line, stdin)) printf("read %s", line);
    if (me == 0) printf("finished\n");
    MPI_Finalize();
}
