/* Hangs, or seems to, in the way that its argument names. It is meant for three ranks. */
#include <mpi.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define W MPI_COMM_WORLD
#define NO MPI_STATUS_IGNORE
#define CASE(name) else if (!strcmp(argv[1], name))
static int me, size, n, numbers[3] = {4, 5, 6};
static double large[1 << 18];

static void idle(void) {
    while (access("go", F_OK)) usleep(10000); /* IDLE */
}

static void *late_sender(void *unused) {
    idle();
    MPI_Send(&n, 1, MPI_INT, 1, 0, W);
    return unused;
}

static void *sleeper(void *lock) {
    pthread_mutex_lock(lock);
    return NULL;
}

int main(int argc, char **argv) {
    MPI_Request requests[4];
    MPI_Comm part;
    pthread_t thread;
    MPI_Init_thread(&argc, &argv, strstr(argv[1], "thread") ? MPI_THREAD_MULTIPLE : MPI_THREAD_SINGLE, &n);
    MPI_Comm_rank(W, &me);
    MPI_Comm_size(W, &size);
    int next = (me + 1) % size;
    MPI_Comm_split(W, me == 2, -me, &part); /* SPLIT */
    MPI_Barrier(W);
    if (me == 0) fclose(fopen("started", "w"));
    if (argc < 2) return 2;
    CASE("cycle") MPI_Recv(&n, 1, MPI_INT, next, 3, W, NO); /* CYCLE */
    CASE("sends") {
        if (me < 2) MPI_Send(large, 1 << 18, MPI_DOUBLE, 1 - me, 0, W); /* SENDS */
    }
    CASE("tag") {
        for (int i = 0; i < 3000 && me < 2; i++) MPI_Sendrecv_replace(&n, 1, MPI_INT, 1 - me, i, 1 - me, i, W, NO);
        /* A third rank that spins would slow that a thousandfold on two cores. */
        if (me == 0) fclose(fopen("go", "w"));
        idle();
        if (me == 0) MPI_Send(&n, 1, MPI_INT, 1, 8, W); /* EIGHT */
        if (me == 1) MPI_Recv(&n, 1, MPI_INT, 0, 7, W, NO); /* SEVEN */
        MPI_Allreduce(MPI_IN_PLACE, &n, 1, MPI_INT, MPI_SUM, W); /* ALL */
    }
    CASE("peer") {
        if (me == 0) MPI_Send(&n, 1, MPI_INT, 2, 7, W); /* ASTRAY */
        if (me == 1) MPI_Recv(&n, 1, MPI_INT, 0, 7, W, NO); /* EXPECTS */
    }
    CASE("comm") {
        MPI_Comm_set_name(part, "pair");
        if (me == 0) MPI_Send(&n, 1, MPI_INT, 1, 7, W); /* WORLD */
        if (me == 1) MPI_Recv(&n, 1, MPI_INT, 1, 7, part, NO); /* PAIR */
    }
    CASE("skipped") {
        if (me == 0) MPI_Barrier(part); /* SKIPPED */
        if (me == 2) idle();
    }
    CASE("other") {
        if (me == 1) MPI_Bcast(&n, 1, MPI_INT, 0, W); /* BCAST */
        else MPI_Barrier(W); /* BARRIER */
    }
    CASE("root") MPI_Bcast(&n, 1, MPI_INT, me == 0, W); /* ROOT */
    CASE("counts") {
        MPI_Gatherv(&n, me != 1, MPI_INT, numbers, (int[]){1, 1, 1}, (int[]){0, 1, 2}, MPI_INT, 0, W); /* COUNTS */
    }
    CASE("waits") {
        MPI_Irecv(&numbers[0], 1, MPI_INT, next, 1, W, &requests[0]); /* FIRST */
        MPI_Irecv(&numbers[1], 1, MPI_INT, next, 2, W, &requests[1]); /* SECOND */
        if (me == 1) MPI_Send(&n, 1, MPI_INT, 0, 1, W);
        if (me == 0) MPI_Waitall(2, requests, MPI_STATUSES_IGNORE); /* EVERY */
        else MPI_Waitany(2, requests, &n, NO); /* SOME */
    }
    CASE("any") MPI_Recv(&n, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, W, NO); /* ANY */
    CASE("sleeping thread") {
        static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
        pthread_mutex_lock(&lock);
        pthread_create(&thread, NULL, sleeper, &lock);
        MPI_Ssend(&n, 1, MPI_INT, next, 0, W); /* SSEND */
    }
    CASE("slow") {
        if (me == 2) idle();
        if (me == 2) MPI_Send(&n, 1, MPI_INT, 0, 0, W);
        if (me == 0) MPI_Recv(&n, 1, MPI_INT, MPI_ANY_SOURCE, 0, W, NO); /* PATIENT */
        MPI_Barrier(W); /* AFTER */
    }
    CASE("buffered") {
        if (me == 0) MPI_Sendrecv(&size, 1, MPI_INT, 1, 1, &n, 1, MPI_INT, 2, 0, W, NO);
        if (me == 0) MPI_Send(&n, 1, MPI_INT, 1, 2, W);
        for (int tag = 2; tag > 0 && me == 1; tag--) MPI_Recv(&n, 1, MPI_INT, 0, tag, W, NO);
        if (me == 2) idle();
        if (me == 2) MPI_Send(&n, 1, MPI_INT, 0, 0, W);
    }
    CASE("forgotten") {
        if (me == 0) MPI_Sendrecv(large, 20000, MPI_DOUBLE, 1, 0, &n, 1, MPI_INT, 1, 0, W, NO); /* FORGOTTEN */
        if (me == 1) MPI_Send(&n, 1, MPI_INT, 0, 0, W);
    }
    CASE("exchange") {
        if (me < 2) MPI_Sendrecv(&size, 1, MPI_INT, 1 - me, me, &n, 1, MPI_INT, 1 - me, me, W, NO); /* SWAP */
    }
    CASE("late thread") {
        if (me == 0) pthread_create(&thread, NULL, late_sender, NULL);
        if (me < 2) MPI_Recv(&n, 1, MPI_INT, 1 - me, 0, W, NO);
        if (me == 1) MPI_Send(&n, 1, MPI_INT, 0, 0, W);
        if (me == 0) pthread_join(thread, NULL);
    }
    else if (strstr(argv[1], "dropped")) {
        for (int i = 0; i < atoi(argv[1]) && me == 0; i++) MPI_Send(&n, 1, MPI_INT, 1, 30000, W);
        for (int i = 0; i < 3000 && me < 2; i++) MPI_Sendrecv_replace(&n, 1, MPI_INT, 1 - me, i, 1 - me, i, W, NO);
        if (me == 1) MPI_Recv(&n, 1, MPI_INT, 0, 7, W, NO); /* LATER */
    }
    CASE("polls") {
        while (access("go", F_OK)) MPI_Iprobe(next, 0, W, &n, NO); /* POLLS */
    }
    CASE("queues") {
        double halves[2] = {0.5, -1.5};
        MPI_Comm_set_name(part, "pair");
        if (me == 0) MPI_Isend(numbers, 3, MPI_INT, 1, 11, W, &requests[0]); /* INTS */
        if (me == 0) MPI_Isend("hi", 2, MPI_CHAR, 0, 12, W, &requests[1]); /* CHARS */
        if (me == 0) MPI_Send(halves, 2, MPI_DOUBLE, 0, 13, part); /* HALVES */
        if (me == 1) MPI_Irecv(numbers, 3, MPI_INT, MPI_ANY_SOURCE, 14, W, &requests[0]); /* POSTED */
        MPI_Barrier(W);
        if (me == 2) MPI_Recv(large, 2, MPI_DOUBLE, 1, 15, W, NO); /* BLOCKED */
        idle();
    }
    if (me == 0 && !access("go", F_OK)) puts("finished");
    return MPI_Finalize(); /* END */
}
