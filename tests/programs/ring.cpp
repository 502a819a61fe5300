// The same calls as ring.c, through the MPI's C++ binding if BINDING is defined.
#include <mpi.h>
#include <cstdio>
#include <numeric>
#include <vector>

namespace demo {
struct Ring {
    int me, np;

    void pass(int step) const {
        std::vector<double> out(10), in(16);
#ifdef BINDING
        MPI::Request request = MPI::COMM_WORLD.Irecv(in.data(), 16, MPI::DOUBLE, MPI::ANY_SOURCE, step);
        MPI::COMM_WORLD.Send(out.data(), 10, MPI::DOUBLE, (me + 1) % np, step); // BOUND
        request.Wait();
#else
        MPI_Request request;
        MPI_Irecv(in.data(), 16, MPI_DOUBLE, MPI_ANY_SOURCE, step, MPI_COMM_WORLD, &request);
        MPI_Send(out.data(), 10, MPI_DOUBLE, (me + 1) % np, step, MPI_COMM_WORLD); // SEND
        MPI_Wait(&request, MPI_STATUS_IGNORE); // WAIT
#endif
    }
};
}

int main(int argc, char **argv) {
    demo::Ring ring;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &ring.me);
    MPI_Comm_size(MPI_COMM_WORLD, &ring.np);
    for (int step = 0; step < 5; step++) ring.pass(step);
    std::vector<double> sum(3, 1);
    MPI_Allreduce(MPI_IN_PLACE, sum.data(), 3, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    std::vector<int> counts(ring.np, 1), offsets(ring.np), all(ring.np);
    std::iota(offsets.begin(), offsets.end(), 0);
    MPI_Gatherv(&ring.me, 1, MPI_INT, all.data(), counts.data(), offsets.data(), MPI_INT, 0, MPI_COMM_WORLD); // GATHER
    if (ring.me == 0) std::printf("sum %d last %d\n", int(sum[0]), all.back());
    MPI_Finalize();
}
