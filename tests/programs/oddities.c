/* What compilers and linkers describe in ways that are easy to misread. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#define APART __attribute__((noinline))
struct __attribute__((packed)) { char tag; int low : 30, high : 30; } packed = {1, -5, 77};
int discarded = 7, shadowed = 9;
/* As in quadmath.h, which only gcc finds. */
typedef _Complex float __attribute__((mode(TC))) __complex128;
volatile __complex128 quadruple = 1.5;
extern int common;
int in_library(void);

APART void leaf(int code) {
    if (code == 1) abort();
    printf("%d\n", code); /* LEAF */
}

APART void rows(int n, int m, double a[n][m]) {
    leaf(a[1][0]); /* ROWS */
    leaf(n);
}

APART int converts(int n, long m) {
    static const char text[] = "hello there";
    double wide = n, inverse = 1.0 / n;
    float narrow = m;
    leaf(n); /* CONVERTS */
    return n + m + text[1];
}

/* clang makes one call of these two, which then has no line. */
APART int merged(int sign) {
    if (sign < 0) {
        puts("negative");
        leaf(1);
    } else {
        fflush(stdout);
        leaf(2);
    }
    return puts("after");
}

int main(int count, char **words) {
    double table[3][4] = {[1][0] = 4};
    rows(3, 4, table);
    converts(INT_MIN + count - 1, -5 * count);
    return in_library() + packed.low + shadowed + common + (int)quadruple + merged(-count);
}
