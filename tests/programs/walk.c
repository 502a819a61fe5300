/* Control flow of many kinds, for comparing steps and stacks with gdb's. */
#include <stdlib.h>

volatile int sink;

static inline int square(int x) {
    int product = x * x;
    sink = product; /* SQUARE */
    return product;
}

__attribute__((noinline)) int factorial(int n) {
    if (n < 2)
        return sink - sink + 1; /* BOTTOM */
    int below = factorial(n - 1);
    sink = below;
    return n * below;
}

__attribute__((noinline)) int choose(int kind) {
    switch (kind) {
    case 0: sink = 5; break;
    case 1: sink += 7; break;
    case 2: sink *= 3; break;
    case 3: sink -= 9; break;
    case 4: sink ^= 1; break;
    default: sink = 0;
    }
    return sink;
}

int (*volatile chosen)(int) = choose;

int main(int argc, char **argv) {
    int total = argc;
    for (int i = 0; i < 3 + argc; i++) {
        total += square(i + sink);
        if (i % 2)
            total += chosen(i);
        else
            total -= factorial(i + 1);
    }
    for (int i = 0; i < 20; i++) sink += i;
    while (total > 50 + sink)
        total = total / 2 - 100;
    total += square(total);
    sink = total;
    return 0; /* END */
}
