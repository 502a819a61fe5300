/* Threads that each count in a variable of their own, and each in another way.
   With an argument, one more makes system calls that could write anywhere. Without, an array is filled too. */
#include <pthread.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { TURNS = 50 };
int stored, added, copied, received;
_Alignas(4096) int array[1024];
volatile size_t size = sizeof(int);
_Atomic int is_over;

static void *store(void *unused) {
    for (int i = 1; i <= TURNS; i++) stored = i; /* STORE */
    return unused;
}

static void *add(void *unused) {
    for (int i = 1; i <= TURNS; i++) added++; /* ADD */
    return unused;
}

static void *copy(void *unused) {
    for (int i = 1; i <= TURNS; i++) memcpy(&copied, &i, size); /* COPY */
    return unused;
}

static void *receive(void *unused) {
    int ends[2];
    pipe(ends);
    for (int i = 1; i <= TURNS; i++) write(ends[1], &i, size), read(ends[0], &received, size); /* RECEIVE */
    return unused;
}

static void *fill(void *unused) {
    for (int i = 1; i <= TURNS; i++) array[9] = i; /* FILL */
    return unused;
}

static void *stand_by(void *unused) {
    int waiting;
    while (!is_over) ioctl(0, FIONREAD, &waiting);
    return unused;
}

int main(int count, char **arguments) {
    void *(*const work[])(void *) = {count > 1 ? stand_by : fill, store, add, copy, receive};
    pthread_t threads[5];
    for (int i = 0; i < 5; i++) pthread_create(&threads[i], NULL, work[i], NULL);
    for (int i = 1; i < 5; i++) pthread_join(threads[i], NULL);
    is_over = 1;
    pthread_join(threads[0], NULL);
}
