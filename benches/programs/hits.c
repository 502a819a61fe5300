/* Prints the microseconds that one call of visit takes. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

volatile long sink;

void visit(long n) { sink = n; }

int main(int argc, char **argv) {
    long count = atol(argv[1]);
    struct timespec start, end;
    clock_gettime(CLOCK_MONOTONIC, &start);
    for (long n = 0; n < count; n++) visit(n);
    clock_gettime(CLOCK_MONOTONIC, &end);
    printf("each %f\n", ((end.tv_sec - start.tv_sec) * 1e6 + (end.tv_nsec - start.tv_nsec) / 1e3) / count);
}
