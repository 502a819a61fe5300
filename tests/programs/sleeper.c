/* Computes and sleeps in known places, in two threads and a child, and says how long each took. It has no MPI. */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static double read_clock(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

volatile double sink;

#define SPINNER(name, label)                                                                            \
    void name(void) __asm__(label);                                                                     \
    __attribute__((noipa)) void name(void) {                                                            \
        for (double end = read_clock(CLOCK_THREAD_CPUTIME_ID) + 0.2; read_clock(CLOCK_THREAD_CPUTIME_ID) < end;) \
            for (int i = 0; i < 100000; i++) sink += i;                                                 \
    }

SPINNER(in_thread, "in_thread")
SPINNER(in_child, "in_child")
SPINNER(markup, "\"</script><b>\"")

/* Its array makes it need a frame pointer, which the kernel does not tell. */
__attribute__((noipa)) void nap(int length) {
    volatile char room[length];
    room[0] = 1;
    usleep(999999);
    sink += room[0];
}

static void *masked_thread(void *unused) {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    in_thread();
    return unused;
}

int main(int argc, char **argv) {
    pthread_t thread;
    pthread_create(&thread, NULL, masked_thread, NULL);
    pthread_join(thread, NULL);
    double start = read_clock(CLOCK_MONOTONIC);
    nap(5000 + argc);
    printf("%f\n", read_clock(CLOCK_MONOTONIC) - start);
    fflush(stdout);
    markup();
    if (fork() == 0) return in_child(), 0;
    wait(NULL);
    /* With an argument it stays, to be killed. */
    if (argc > 1) printf("%d waits\n", getpid()), fflush(stdout), pause();
    return 3;
}
