"""The same calls as ring.c, through mpi4py."""

from array import array

from mpi4py import MPI

world = MPI.COMM_WORLD
me, np = world.Get_rank(), world.Get_size()
for step in range(5):
    request = world.Irecv(array("d", [0] * 16), MPI.ANY_SOURCE, step)
    world.Send(array("d", [0] * 10), (me + 1) % np, step)
    request.Wait()
total = array("d", [1] * 3)
world.Allreduce(MPI.IN_PLACE, total)
ranks = array("i", [0] * np)
world.Gatherv(array("i", [me]), (ranks, [1] * np), 0)
if me == 0:
    print(f"sum {total[0]:.0f} last {ranks[-1]}")
