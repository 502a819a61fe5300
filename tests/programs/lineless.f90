subroutine work(comm, n)
  use mpi_f08
  type(MPI_Comm) :: comm
  integer :: n, i, size, rank
  call MPI_Comm_size(comm, & ! ONLY
                     size)
  n = n + size
  call MPI_Barrier(comm) ! FIRST
  do i = 1, n
    call mpi_barrier(comm) ! LOOP
    size = size + i
  end do
  call MPI_Comm_rank(comm, rank)
  call MPI_Comm_rank(comm, rank)
  n = rank
#define SHARE(x) call MPI_Bcast(x, 1, MPI_INTEGER, 0, comm)
  SHARE(n) ! MACRO
#ifdef NEVER
  call MPI_Bcast(n, 1, MPI_INTEGER, 0, comm)
#endif
end subroutine

subroutine mpi_bcast_f08(buffer, count, datatype, root, comm, error)
  integer :: buffer, count, datatype, root, comm, own_error
  integer, optional :: error
  call pmpi_bcast(buffer, count, datatype, root, comm, own_error)
end subroutine

program lineless
  use mpi_f08
  integer :: n = 1
  call MPI_Init()
  call work(MPI_COMM_WORLD, n)
  call MPI_Finalize()
end program
