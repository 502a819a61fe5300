/* Two threads count, each in a variable of its own, while a third makes system calls that could write anywhere. */
#include <pthread.h>
#include <stdio.h>
#include <sys/ioctl.h>

enum { TURNS = 100 };
int left, right;
_Atomic int is_over;

static void *count_left(void *unused) {
    for (int i = 0; i < TURNS; i++) left++; /* LEFT */
    return unused;
}

static void *count_right(void *unused) {
    for (int i = 0; i < TURNS; i++) right++; /* RIGHT */
    return unused;
}

static void *bystander(void *unused) {
    int waiting;
    while (!is_over) ioctl(0, FIONREAD, &waiting);
    return unused;
}

int main(void) {
    pthread_t threads[3];
    pthread_create(&threads[0], NULL, bystander, NULL);
    pthread_create(&threads[1], NULL, count_left, NULL);
    pthread_create(&threads[2], NULL, count_right, NULL);
    pthread_join(threads[1], NULL);
    pthread_join(threads[2], NULL);
    is_over = 1;
    pthread_join(threads[0], NULL);
    printf("%d %d\n", left, right);
}
