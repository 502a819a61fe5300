/* Waves of threads that call MPI at once, and a forked child that must not count. */
#include "expect.h"
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

enum { WAVES = 3, THREADS = 4, INQUIRIES = 50000, MESSAGES = 2000 };

static void *work(void *argument) {
    int tag = (int)(long)argument, rank, out[THREADS] = {0}, in[THREADS];
    for (int n = 0; n < INQUIRIES; n++) MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    for (int n = 0; n < MESSAGES; n++) {
        MPI_Request request;
        MPI_Irecv(in, THREADS, MPI_INT, me, tag, MPI_COMM_WORLD, &request);
        MPI_Send(out, tag + 1, MPI_INT, me, tag, MPI_COMM_WORLD);
        MPI_Wait(&request, MPI_STATUS_IGNORE);
    }
    return NULL;
}

static MPI_Comm comm;
static MPI_Datatype type;
static int numbers[6];

/* Frees a handle that the main thread is blocked on, and then releases that. The send's bytes can no longer be learnt. */
static void *frees(void *frees_type) {
    MPI_Message message;
    TIMED(MPI_Mprobe, 0, 0, comm, &message, MPI_STATUS_IGNORE);
    if (frees_type) MPI_Type_free(&type);
    else TIMED(MPI_Comm_free, &comm);
    CALL(0, 12, MPI_Mrecv, numbers + 3, 3, MPI_INT, &message, MPI_STATUS_IGNORE);
    return NULL;
}

int main(int argc, char **argv) {
    int provided, status;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_MULTIPLE, &provided);
    CHECK(provided == MPI_THREAD_MULTIPLE);
    begin();
    if (fork() == 0) {
        MPI_Comm_size(MPI_COMM_WORLD, &np);
        _exit(0);
    }
    CHECK(wait(&status) > 0 && status == 0);
    for (int wave = 0; wave < WAVES; wave++) {
        pthread_t threads[THREADS];
        for (long n = 0; n < THREADS; n++) pthread_create(&threads[n], NULL, work, (void *)n);
        for (int n = 0; n < THREADS; n++) {
            long long bytes = 4LL * (n + 1) * MESSAGES;
            pthread_join(threads[n], NULL);
            expect("MPI_Comm_rank", INQUIRIES, 0, 0);
            expect("MPI_Irecv", MESSAGES, 0, 0);
            expect("MPI_Send", MESSAGES, bytes, 0);
            expect("MPI_Wait", MESSAGES, 0, bytes);
            fprintf(expected, "message %d %d %d %lld 0\n", me, me, MESSAGES, bytes);
        }
    }
    for (long frees_type = 0; frees_type < 2; frees_type++) {
        pthread_t thread;
        MPI_Comm_dup(MPI_COMM_SELF, &comm), expect("MPI_Comm_dup", 1, 0, 0);
        MPI_Type_contiguous(3, MPI_INT, &type), MPI_Type_commit(&type);
        pthread_create(&thread, NULL, frees, (void *)frees_type);
        TIMED(MPI_Ssend, numbers, 1, type, 0, 0, comm);
        pthread_join(thread, NULL);
    }
    MPI_Finalize();
}
