/* Correct programs for three ranks that look stuck, as the argument names. Rank 2 computes until the file `go` is there. */
#include <mpi.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define W MPI_COMM_WORLD
#define NO MPI_STATUS_IGNORE
#define CASE(name) else if (!strcmp(argv[1], name))
static int me, n, numbers[4];
static double large[1 << 20];

static void idle(void) {
    fclose(fopen("started", "w"));
    while (access("go", F_OK)) usleep(10000);
}

static int last_words(MPI_Comm comm, int key, void *value, void *state) {
    idle();
    return MPI_Send(&n, 1, MPI_INT, 0, 0, W);
}

static int meets(MPI_Comm comm, int key, void *value, void *state) { return MPI_Barrier(W); }

static void *sends_when_told(void *semaphore) {
    while (sem_wait(semaphore)) continue;
    MPI_Send(numbers, 1, MPI_INT, 1, 0, W);
    return NULL;
}

/* Each thread makes communicators of the same members, and gets the handles that the other has just had. */
static void *exchange(void *number) {
    int tag = (long)number, got;
    MPI_Group all;
    MPI_Comm_group(W, &all);
    for (int round = 0; round < 10; round++) {
        MPI_Comm comm;
        MPI_Comm_create_group(W, all, tag, &comm);
        for (int i = 0; i < 50; i++) {
            MPI_Request requests[2];
            MPI_Irecv(&got, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, comm, &requests[i % 2]);
            MPI_Issend(&tag, 1, MPI_INT, (me + 1) % 3, tag, comm, &requests[1 - i % 2]);
            MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
        }
    }
    return NULL;
}

int main(int argc, char **argv) {
    MPI_Request requests[4] = {MPI_REQUEST_NULL, MPI_REQUEST_NULL, MPI_REQUEST_NULL, MPI_REQUEST_NULL};
    MPI_Init_thread(&argc, &argv, strstr(argv[1], "thread") ? MPI_THREAD_MULTIPLE : MPI_THREAD_SINGLE, &n);
    MPI_Comm_rank(W, &me);
    if (argc < 2) return 2;
    CASE("callback") {
        MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, last_words, &n, NULL);
        if (me == 2) MPI_Comm_set_attr(MPI_COMM_SELF, n, NULL);
        if (me == 0) MPI_Recv(&n, 1, MPI_INT, 2, 0, W, NO);
    }
    CASE("nested") {
        MPI_Comm copy;
        MPI_Comm_dup(W, &copy);
        MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, meets, &n, NULL);
        if (me == 0) MPI_Comm_set_attr(copy, n, NULL);
        else MPI_Barrier(W);
        MPI_Comm_free(&copy);
        if (me == 2) idle();
        MPI_Allreduce(MPI_IN_PLACE, &n, 1, MPI_INT, MPI_MAX, W);
    }
    CASE("sent") {
        /* Rank 0's broadcast, or its long message, is done; rank 1 comes to it only later. */
        if (me == 1) MPI_Recv(&n, 1, MPI_INT, 0, 0, W, NO);
        if (argc < 3) MPI_Ibcast(numbers, 1, MPI_INT, 2, W, &requests[0]);
        else if (me == 0) MPI_Isend(large, 1 << 18, MPI_DOUBLE, 1, 1, W, &requests[0]);
        else if (me == 1) MPI_Recv(large, 1 << 18, MPI_DOUBLE, 0, 1, W, NO);
        if (me == 0) MPI_Irecv(&n, 1, MPI_INT, 2, 0, W, &requests[1]);
        MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
        if (me == 2) idle();
        if (me != 1) MPI_Send(&n, 1, MPI_INT, (me + 1) % 3, 0, W);
    }
    CASE("told thread") {
        MPI_Win window;
        MPI_Aint size;
        sem_t *semaphore;
        pthread_t thread;
        MPI_Win_allocate_shared(me ? 0 : sizeof(sem_t), 1, MPI_INFO_NULL, W, &semaphore, &window);
        MPI_Win_shared_query(window, 0, &size, &n, &semaphore);
        if (me == 0) sem_init(semaphore, 1, 0), pthread_create(&thread, NULL, sends_when_told, semaphore);
        MPI_Barrier(W);
        if (me == 2) idle(), sem_post(semaphore);
        if (me < 2) MPI_Recv(&n, 1, MPI_INT, 1 - me, 0, W, NO);
        if (me == 1) MPI_Send(&n, 1, MPI_INT, 0, 0, W);
        if (me == 0) pthread_join(thread, NULL);
        MPI_Win_free(&window);
    }
    CASE("types") {
        MPI_Datatype type;
        MPI_Type_contiguous(4, MPI_DOUBLE, &type), MPI_Type_commit(&type), MPI_Type_set_name(type, "MPI_PARTICLE");
        MPI_Sendrecv_replace(large, 1, type, me, 0, me, 0, W, NO);
        MPI_Type_free(&type);
        MPI_Type_contiguous(1 << 30, MPI_DOUBLE, &type), MPI_Type_commit(&type);
        /* These three get one and the same request. */
        for (int i = 0; i < 2; i++) MPI_Isend(&n, 1, MPI_INT, (me + 1) % 3, i, W, &requests[i]);
        MPI_Ibarrier(MPI_COMM_SELF, &requests[2]);
        for (int i = 0; i < 2; i++) MPI_Recv(numbers, 1, MPI_INT, (me + 2) % 3, i, W, NO);
        MPI_Waitall(3, requests, MPI_STATUSES_IGNORE);
        MPI_Irecv(large, 1, type, me, 9, W, &requests[0]); /* VAST */
        idle();
    }
    CASE("refused") {
        MPI_Comm_set_errhandler(W, MPI_ERRORS_RETURN);
        if (me == 1) MPI_Bcast(&n, 1, MPI_INT, 99, W);
        if (me == 2) idle();
        MPI_Barrier(W);
    }
    CASE("overtaken") {
        if (me == 0) {
            for (int i = 0; i < 3; i++) MPI_Issend(&n, 1, MPI_INT, 1, 5 + i % 2, W, &requests[i]);
            MPI_Irecv(numbers, 1, MPI_INT, 2, 0, W, &requests[3]);
            MPI_Waitall(2, requests + 2, MPI_STATUSES_IGNORE);
            MPI_Send(&n, 1, MPI_INT, 1, 9, W);
        } else if (me == 1) {
            MPI_Irecv(numbers, 1, MPI_INT, 0, MPI_ANY_TAG, W, &requests[0]);
            for (int *tag = (int[]){5, 9, 6, 0}; *tag; tag++) MPI_Recv(&n, 1, MPI_INT, 0, *tag, W, NO);
        } else {
            idle();
            MPI_Send(&n, 1, MPI_INT, 0, 0, W);
        }
    }
    CASE("neglected") {
        /* Rank 1 has no part in what rank 0 gets, and rank 2 must call the MPI again to deliver it. */
        MPI_Datatype strided;
        MPI_Type_vector(1 << 19, 1, 2, MPI_DOUBLE, &strided);
        MPI_Type_commit(&strided);
        if (me == 1) MPI_Recv(&n, 1, MPI_INT, 0, 0, W, NO);
        MPI_Iscatterv(large, (int[]){1, 0, 0}, (int[]){0, 0, 0}, strided, me == 2 ? MPI_IN_PLACE : large, me == 0, strided, 2, W, &requests[0]);
        if (me == 2) idle();
        MPI_Wait(&requests[0], NO);
        if (me == 0) MPI_Send(&n, 1, MPI_INT, 1, 0, W);
    }
    CASE("polled") {
        if (me == 0) {
            while (access("polled", F_OK)) MPI_Iprobe(2, 0, W, &n, NO);
            for (int tag = 1; tag <= 2; tag++) MPI_Send(&n, 1, MPI_INT, 1, tag, W);
        }
        for (int tag = 2; tag > 0 && me == 1; tag--) MPI_Recv(&n, 1, MPI_INT, 0, tag, W, NO);
        if (me == 2) idle();
    }
    CASE("threads") {
        pthread_t threads[3];
        for (long i = 0; i < 3; i++) pthread_create(&threads[i], NULL, exchange, (void *)i);
        for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
        MPI_Barrier(W);
        idle();
    }
#if MPI_VERSION >= 4
    CASE("persistent") {
        MPI_Barrier_init(W, MPI_INFO_NULL, &requests[0]);
        if (me == 2) idle();
        MPI_Start(&requests[0]);
        if (me == 0) MPI_Isend(&n, 1, MPI_INT, 1, 1, W, &requests[1]);
        for (int tag = 2; tag > 0 && me == 1; tag--) MPI_Recv(&n, 1, MPI_INT, 0, tag, W, NO);
        MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
        if (me == 0) MPI_Send(&n, 1, MPI_INT, 1, 2, W);
        MPI_Request_free(&requests[0]);
    }
    CASE("session") {
        MPI_Session session;
        MPI_Group all;
        MPI_Comm comm;
        MPI_Session_init(MPI_INFO_NULL, MPI_ERRORS_RETURN, &session);
        MPI_Group_from_session_pset(session, "mpi://WORLD", &all);
        MPI_Comm_create_from_group(all, "healthy", MPI_INFO_NULL, MPI_ERRORS_RETURN, &comm);
        MPI_Group_free(&all);
        if (me == 2) MPI_Finalize(), idle(), MPI_Send(&n, 1, MPI_INT, 0, 0, comm);
        if (me == 0) MPI_Recv(&n, 1, MPI_INT, 2, 0, comm, NO);
        MPI_Comm_free(&comm);
        if (me != 2) MPI_Finalize();
        return MPI_Session_finalize(&session);
    }
#endif
    MPI_Waitall(4, requests, MPI_STATUSES_IGNORE);
    return MPI_Finalize();
}
