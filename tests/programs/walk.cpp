// Templates, methods and lambdas, for comparing steps and stacks with gdb's.
volatile int sink;

namespace shapes {
struct Base { int id = 3; };
struct Box : Base {
    double side;
    explicit Box(double side) : side(side) {}
    __attribute__((noinline)) double area() const {
        sink = id;
        return side * side; // BOTTOM
    }
};
}

template <class T> __attribute__((noinline)) T twice(T value) {
    sink = 2;
    return value + value; // TWICE
}

int main(int argc, char **) {
    shapes::Box box(argc + 1);
    double total = box.area();
    total += twice(argc);
    total += twice(total);
    auto add = [&](int more) {
        total += more;
        sink = int(total);
    };
    for (int i = 0; i < 2; i++)
        add(i);
    return 0; // END
}
