! A module in a file of its own, for scopes.f90.
module far
  integer :: n = 77, mine = -1, tolerance = 5
end module
