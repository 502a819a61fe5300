// Names that mean different variables in different places, and objects with several bases.
int count = 1, id = -1;
namespace a { int x = 10, y = 11; }
namespace b { int x = 20, y = 21, id = 22; const double g = 9.81; }
using namespace a;

struct Root { int id = 99; static int count; };
int Root::count = 50;
struct Left { long value = 1; };
struct Right { long value = 2; };
struct Both : Left, Right, virtual Root {
    int sum() {
        using namespace b;
        return id + count; // METHOD
    }
};

int main() {
    using b::x;
    Both both, *whole = &both;
    Right *right = whole;
    int table[2][2] = {{1, 2}, {3, 4}};
    const double *g = &b::g;
    return both.sum() + x + y + *g + table[1][0] + right->value == 0; // MAIN
}
