! Prints the LU factors of a small matrix, which the first process has whole.
program factors
  integer :: context, me, count, info, pivots(4), descriptor(9)
  double precision :: a(2, 2) = reshape([4, 2, 3, 1], [2, 2])
  call blacs_pinfo(me, count)
  call blacs_get(-1, 0, context)
  call blacs_gridinit(context, 'R', 1, count)
  call descinit(descriptor, 2, 2, 2, 2, 0, 0, context, 2, info)
  call pdgetrf(2, 2, a, 1, 1, descriptor, pivots, info)
  if (me == 0) print '(3(f3.1, 1x), f4.1)', a
  call blacs_exit(0)
end program
