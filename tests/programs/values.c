/* Scalars, pointers and structures. */
#include <complex.h>
#include <stdbool.h>
#include <stdio.h>

enum colour { RED, GREEN = 5, BLUE = -2 };
typedef struct node { int key; struct node *next; union { int whole; char bytes[4]; }; unsigned flag : 3; int delta : 5; } node;
static long counter = -9000000000;
node last = {2, NULL, {0}, 1, 1};

int main(void) {
    char letter = 'x', name[8] = "heat";
    const char *text = "a\tb";
    unsigned short small = 65535;
    unsigned big = 4000000000u;
    float third = 1.0f / 3;
    double tiny = 1e-300, table[2][3] = {{1, 2, 3}, {4, 5.5, 6}}, *row = table[1];
    long double wide = 2.5L;
    double complex z = 1 + 2 * I;
    bool yes = true;
    enum colour colour = BLUE;
    node first = {1, &last, {0x41}, 5, -7}, *head = &first, *bad = (node *)16;
    printf("%d %g %d %d %d %Lg\n", first.key, table[1][1], first.delta, first.flag, last.key, wide); /* SHOW */
    return (letter + name[0] + *text + small + big + third + tiny + *row + creal(z) + yes + colour + head->key + (long)bad + counter) == 0;
}
