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
    MPI_Finalize();
}
