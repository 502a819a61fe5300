! Modules and procedures, for comparing steps and stacks with gdb's.
module work
  integer, volatile :: sink = 0
  type point
    integer :: id
    real(8) :: x
  end type
contains
  subroutine accumulate(n, total)
    integer :: n, total, i, table(2, 0:2)
    logical :: odd
    type(point) :: p
    p = point(n, 1.5d0)
    table = reshape([1, 2, 3, 4, 5, 6], [2, 3])
    odd = mod(n, 2) == 1
    do i = 1, n
      total = total + table(1, mod(i, 3)) + p%id
      sink = total ! BOTTOM
    end do
    if (odd) sink = 0
  end subroutine
end module

program walk
  use work
  integer :: total, round
  total = sink
  do round = 1, 3
    call accumulate(round + sink - sink, total)
  end do
  sink = total ! END
end program
