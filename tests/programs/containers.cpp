// The C++ library's containers, and C's arrays of variable length.
#include <array>
#include <complex>
#include <map>
#include <memory>
#include <string>
#include <vector>

struct Node { int id; std::shared_ptr<Node> next; };
struct Bits { unsigned few : 5; } bits = {9};
thread_local long mine = 41;

static double corner(int n, const std::vector<double> &heat) {
    double square[n][n + 1];
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= n; j++) square[i][j] = 10 * i + j;
    return square[n - 1][n] + heat[0]; // CORNER
}

int main() {
    std::vector<double> heat = {1.5, -2, 4};
    std::vector<std::vector<int>> ragged = {{1}, {}, {2, 3}};
    std::array<int, 3> three = {7, 8, 9};
    std::string name = "a name that is too long to be kept inline";
    std::complex<double> z(3, 4);
    std::map<std::string, int> ages = {{"c", 3}, {"a", 1}, {"b", 2}};
    auto only = std::make_unique<int>(5);
    auto ring = std::make_shared<Node>();
    ring->id = 6;
    ring->next = ring;
    const double *data = heat.data();
    const char *plain = "plain";
    return corner(2, heat) + *data + *plain + mine + three[0] == 0; // MAIN
}
