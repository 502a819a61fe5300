! The pieces that the manual's examples of `define array` speak of. Every element is its rank's number.
program pieces
  use mpi
  integer :: nx = 3, ny = 2, mloc = 64, nloc = 64, me, error
  real :: u(0:4, 0:3), a(64, 64)
  call mpi_init(error)
  call mpi_comm_rank(mpi_comm_world, me, error)
  u = me
  a = me
  error = nx + ny + mloc + nloc ! READY
  call mpi_finalize(error)
end program
