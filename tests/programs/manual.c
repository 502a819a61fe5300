/* What the manual's examples of events speak of. */
struct { double heat; } cells[1], *cell = cells;
int grid[3] = {1, 2, 3};

static void solve(int step, double residual) {}
static void exchange(int count);

int main(void) {
    exchange(3);
    for (int step = 0; step < 20; step++) solve(step, step < 5 ? 0 : 2);
    cell->heat = 2.5;
}

#line 41 "halo.c"
static void exchange(int count) {
    grid[2] = count;
}
