! Names that mean different variables in different places.
module unused
  integer :: n = 999, steps = 555
end module

module solver
  use far, only: tolerance
  integer :: steps = 12
contains
  subroutine outer(missing)
    integer, optional :: missing
    integer :: n
    n = 6
    call inner(3) ! OUTER
    if (present(missing)) missing = n + tolerance
  contains
    subroutine inner(j)
      integer :: j
      n = n + j ! INNER
    end subroutine
  end subroutine
end module

program scopes
  use solver
  use far, only: mine => n
  integer, target :: cell = 8
  integer, pointer :: link, loose
  integer :: n
  n = 3
  link => cell
  nullify(loose)
  call outer() ! PROGRAM
  call show()
contains
  subroutine show()
    print *, n, mine, steps, cell, link, associated(loose) ! SHOW
  end subroutine
end program
