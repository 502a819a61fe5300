! Arrays and strings whose bounds are set at run time.
module fields
  type patch
    integer :: id
    real(8), allocatable :: heat(:)
  end type
  type point
    integer :: id
    real :: weight
  end type
  type, extends(point) :: circle
    real :: radius
  end type
  real(8), allocatable :: grid(:, :), never(:)
  integer :: mine
  !$omp threadprivate(mine)
contains
  subroutine look(row, n, explicit, assumed, title, missing)
    integer :: n
    real(8) :: row(-2:), explicit(n, 2), assumed(n, *)
    character(len=*) :: title
    real(8), optional :: missing(:)
    row(-2) = row(-2) + explicit(1, 1) * assumed(1, 1) * len(title) ! LOOK
    if (present(missing)) missing = 0
  end subroutine
end module

program arrays
  use fields
  implicit none
  real(8), target :: m(3, 4)
  real(8), pointer :: odd(:), loose(:)
  type(patch), allocatable :: patches(:)
  type(point) :: points(3)
  character(len=:), allocatable :: word
  character(len=8) :: label
  complex(8) :: z
  character(len=3) :: names(2)
  class(circle), allocatable :: shape
  integer :: i
  names = ['abc', 'def']
  shape = circle(4, 1.0, 2.0)
  m = reshape([(i, i = 1, 12)], [3, 4])
  allocate(grid(0:1, -1:1), patches(2))
  grid = reshape([5, -3, 8, 1, 0, 2], [2, 3])
  odd => m(1, 1:4:2)
  nullify(loose)
  patches%id = [1, 2]
  patches(2)%heat = [1.5, 2.5]
  points = [point(1, 0.5), point(2, 1.5), point(3, 2.5)]
  word = 'deferred'
  label = 'halo'
  z = (3, 4)
  mine = 41
  call look(m(2, :), 3, m, m, 'title') ! MAIN
  print '(a, 1x, 6i3, 2i2)', trim(label), nint(grid), nint(odd) ! PRINT
  if (associated(loose)) print *, word, z, points, patches(2)%heat, mine
end program
