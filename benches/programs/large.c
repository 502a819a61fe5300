/* Prints the seconds that it takes to add up an array, and then waits to be looked at. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

double *numbers;

__attribute__((noinline)) void ready(void) { __asm__ volatile(""); }

int main(int argc, char **argv) {
    long count = atol(argv[1]);
    double sum = 0;
    struct timespec start, end;
    numbers = malloc(count * sizeof *numbers);
    for (long n = 0; n < count; n++) numbers[n] = n % 7;
    clock_gettime(CLOCK_MONOTONIC, &start);
    for (long n = 0; n < count; n++) sum += numbers[n];
    __asm__ volatile("" : "+x"(sum));
    clock_gettime(CLOCK_MONOTONIC, &end);
    printf("loop %f for %.0f\n", end.tv_sec - start.tv_sec + (end.tv_nsec - start.tv_nsec) / 1e9, sum);
    fflush(stdout);
    ready();
}
