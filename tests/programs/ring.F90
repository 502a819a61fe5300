! The same calls as ring.c, through mpif.h, `use mpi` (USE_MPI) or `use mpi_f08` (USE_F08).
module halo
#if defined(USE_F08)
  use mpi_f08
#elif defined(USE_MPI)
  use mpi
#else
  include 'mpif.h'
#endif
contains
  subroutine pass(me, np, step)
    integer :: me, np, step, error
    double precision :: out(10), in(16)
#ifdef USE_F08
    type(MPI_Request) :: request
#else
    integer :: request
#endif
    out = 0
    call MPI_Irecv(in, 16, MPI_DOUBLE_PRECISION, MPI_ANY_SOURCE, step, MPI_COMM_WORLD, request, error)
    call MPI_Send(out, 10, MPI_DOUBLE_PRECISION, mod(me + 1, np), step, MPI_COMM_WORLD, error) ! SEND
    call MPI_Wait(request, MPI_STATUS_IGNORE, error) ! WAIT
  end subroutine
end module

program ring
  use halo
  integer :: me, np, step, error, counts(64), offsets(64), all(64)
  double precision :: sum(3)
  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, me, error)
  call MPI_Comm_size(MPI_COMM_WORLD, np, error)
  do step = 0, 4
    call pass(me, np, step)
  end do
  sum = 1
  call MPI_Allreduce(MPI_IN_PLACE, sum, 3, MPI_DOUBLE_PRECISION, MPI_SUM, MPI_COMM_WORLD, error)
  counts = 1
  offsets = [(step, step = 0, 63)]
  call MPI_Gatherv(me, 1, MPI_INTEGER, all, counts, offsets, MPI_INTEGER, 0, MPI_COMM_WORLD, error) ! GATHER
  if (me == 0) print '(a,i0,a,i0)', 'sum ', int(sum(1)), ' last ', all(np)
  call MPI_Finalize(error)
end program
