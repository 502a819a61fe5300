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
end subroutine

program lineless
  use mpi_f08
  integer :: n = 1
  call MPI_Init()
  call work(MPI_COMM_WORLD, n)
  call MPI_Finalize()
end program
