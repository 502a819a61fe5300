! The variables that the manual's examples at the prompt speak of.
program manual
  type point
    real :: weight = 1
  end type
  type(point) :: points(2)
  real :: grid(0:1, -1:1), p(0:9) = 1, new(3) = 2, old(3) = 1, u(4, 4, 3) = 1
  grid = reshape([5, -3, 8, 1, 0, 2], [2, 3])
  print *, grid, p, points, new, old, u ! READY
end program
