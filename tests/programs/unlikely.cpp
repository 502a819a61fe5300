// The optimiser moves part of a line away, to a lower address.
#include <stdexcept>

__attribute__((noinline)) int checked(int n) {
    if (n > 100) throw std::runtime_error("too many"); // CHECK
    return n;
}

int main(int count, char **) { return checked(count) - 1; }
