! As "null" in calls.c.
program calls
  use mpi_f08
  double precision :: value = 0, best = 1e9, start
  call MPI_Init()
  do j = 1, 40
    start = MPI_Wtime()
    do n = 1, 100000
      call MPI_Send(value, 1, MPI_DOUBLE_PRECISION, MPI_PROC_NULL, 0, MPI_COMM_WORLD)
    end do
    best = min(best, (MPI_Wtime() - start) / 100000)
  end do
  print '(f0.3)', best * 1e9
  call MPI_Finalize()
end program
