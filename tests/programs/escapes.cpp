// Calls that do not return to where they came from.
#include <csetjmp>

static std::jmp_buf harbour;
volatile int seen;

static void fail(int how) {
    if (how == 0) throw how;
    std::longjmp(harbour, 1); // JUMP
}

static void survive() {
    try {
        fail(0);
    } catch (int) {
        seen++;
    }
}

static void pass_on(int how) {
    seen++;
    fail(how);
    seen = -1;
}

int main() {
    survive(); // FIRST
    try {
        pass_on(0); // CALL
    } catch (int) { // CATCH
        seen++;
    }
    if (!setjmp(harbour))
        pass_on(1);
    seen++; // AFTER
}
