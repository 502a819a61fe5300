/* One thread waits in a system call that could write anywhere, while the other stores. */
#include <pthread.h>
#include <sys/uio.h>
#include <unistd.h>

int stored, ends[2];

static void *reader(void *unused) {
    char byte;
    readv(ends[0], &(struct iovec){&byte, 1}, 1);
    return unused;
}

int main(void) {
    pthread_t thread;
    pipe(ends);
    pthread_create(&thread, NULL, reader, NULL);
    usleep(100000);
    /* These steps give the reader time to go back into its call after a stop. */
    for (volatile long i = 0; i < 1; i++) {} /* BEFORE */
    stored = 1;
    write(ends[1], "", 1); /* AFTER */
    pthread_join(thread, NULL);
}
