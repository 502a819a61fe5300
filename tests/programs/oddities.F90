! A library, and its program, with variables that are not where they seem.
#ifdef LIBRARY
subroutine work()
  integer :: n
  real(8) :: x
  common /shared/ x, n
  print *, n, x ! COMMON
end subroutine
#else
module mesh
  integer, private :: n = 111
  integer :: k = 222
contains
  subroutine touch()
    n = n + k
  end subroutine
end module

module solver
  integer :: n = 1, k = 2
contains
  subroutine solve(given, missing)
    use mesh, cells => k
    integer, value, optional :: given, missing
    print *, n, k, cells, present(given), present(missing) ! USES
    call touch()
  end subroutine
end module

program oddities
  use solver, only: solve
  integer :: n
  real(8) :: x
  common /shared/ x, n
  n = 42
  x = 2.5
  call work()
  call solve(given=3)
end program
#endif
