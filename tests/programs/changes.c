/* Variables to watch, and functions to call. */
#include <pthread.h>
#include <stdio.h>
#include <string.h>

int counter, big[100];
struct pair { short low; double high; } pair;

double scaled(int n, double by, float more) { return n * by + more; } /* SCALED */
long length(const char *text) { return strlen(text); }
void bump(int *place) { ++*place; }
int crash(void) { return *(volatile int *)8; }

static void *worker(void *unused) {
    pair.high = 2.5;
    return unused; /* WORKER */
}

static int sum_to(int n) {
    int total = 0;
    total = 50; /* SPOIL */
    total = 0; /* MEND */
    for (int i = 1; i <= n; i++) /* LOOP */
        total += i;
    return total;
}

int main(void) {
    pthread_t thread;
    double kept = 1.25;
    counter = 0;
    counter = 7;
    int sum = sum_to(2); /* SUM */
    pthread_create(&thread, NULL, worker, NULL);
    pthread_join(thread, NULL);
    printf("%d %d %g\n", counter, sum, kept); /* END */
}
