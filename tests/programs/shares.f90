! Spends 60%, 30% and 10% of its CPU time in three procedures, by its own clock.
module phases
  double precision, volatile :: sink = 0
contains
  subroutine sixty()
    call cpu_time(start)
    time = start
    do while (time < start + 1.8)
      do i = 1, 100000; sink = sink + 0.6d0 * i; end do ! SIXTY
      call cpu_time(time)
    end do
  end subroutine
end module

subroutine thirty()
  use phases
  call cpu_time(start)
  time = start
  do while (time < start + 0.9)
    do i = 1, 100000; sink = sink + 0.3d0 * i; end do
    call cpu_time(time)
  end do
end subroutine

subroutine ten()
  use phases
  call cpu_time(start)
  time = start
  do while (time < start + 0.3)
    do i = 1, 100000; sink = sink + 0.1d0 * i; end do
    call cpu_time(time)
  end do
end subroutine

program shares
  use mpi
  use phases
  call MPI_Init(ierror)
  call sixty()
  call thirty()
  call ten()
  call MPI_Barrier(MPI_COMM_WORLD, ierror)
  call MPI_Finalize(ierror)
end program
