/* A ScaLAPACK program that prints what its calls give, so that two libraries can be compared.
 * The grid leaves out the last rank and is in another order than the job's. With S3L defined, it also takes
 * a matrix to S3L and back. */
#include <complex.h>
#undef I
#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#ifdef S3L
#include <s3l/s3l-c.h>
#endif

typedef double complex number;
extern void Cblacs_get(), Cblacs_gridmap(), Cblacs_gridinfo(), Cblacs_gridexit(), Cblacs_exit();
extern void pzgemm_(), pzgetrf_(), pzgetrs_(), pzgesv_(), pzpotrf_(), pzgetri_(), pdgeadd_();
extern void Czgsum2d();
enum { N = 150, BLOCK = 4, PITCH = N + 3 };
int context, rows, columns, row, column, one = 1, pivots[N + BLOCK], info;
number a[PITCH * N], b[PITCH * N], c[PITCH * N], work[N * N];

/* Errors are to be returned, and shown by `info`. */
void pxerbla_(void) {}

static int global(int local, int me, int count, int first) {
  return (local / BLOCK * count + (me - first + count) % count) * BLOCK + local % BLOCK;
}

#define EACH(desc)                                                                                     \
  for (int j = 0, J, I; J = global(j, desc[7] < 0 ? 0 : column, desc[7] < 0 ? 1 : columns, abs(desc[7])), \
           J < N; j++)                                                                                 \
    for (int i = 0; I = global(i, row, rows, desc[6]), I < N; i++)

static void fill(number *m, int *desc, int seed, double diagonal) {
  EACH(desc) {
    unsigned hash = (I * 7919u + J * 104729u + seed) * 2654435761u;
    hash = (hash ^ hash >> 15) * 2246822519u;
    m[i + j * PITCH] = I == J && diagonal ? diagonal : CMPLX((hash >> 22) / 512. - 1, (hash >> 8 & 1023) / 512. - 1);
  }
}

static void show(const char *what, number *m, int *desc) {
  number sum = 0;
  EACH(desc) sum += m[i + j * PITCH] * (1 + (I * 31 + J * 17) % 10);
  Czgsum2d(context, "All", " ", 1, 1, &sum, 1, -1, -1);
  if (row == 0 && column == 0) printf("%s: info %d, %.5g %.5g\n", what, info, creal(sum), cimag(sum));
}

static void compare(int *desc) {
  int n = 101, start = 2 * BLOCK + 1, odd = 6, sides = 23, size = N * N, whole = N;
  int copied[9] = {1, context, N, N, BLOCK, BLOCK, 0, -1, PITCH};
  number alpha = CMPLX(2, 1), beta = -1;
  fill(a, desc, 1, 0), fill(b, desc, 2, 0), fill(c, desc, 3, 0);
  pzgemm_("C", "t", &n, &sides, &n, &alpha, a, &odd, &start, desc, b, &one, &odd, desc, &beta, c, &start, &odd, desc);
  show("gemm", c, desc);
  fill(c, copied, 3, 0);
  pzgemm_("N", "N", &n, &n, &odd, &alpha, a, &one, &odd, desc, b, &odd, &one, desc, &beta, c, &odd, &start, copied);
  show("gemm into a replicated matrix", c, copied);

  pzgetrf_(&n, &n, a, &start, &start, desc, pivots, &info);
  show("getrf", a, desc);
  EACH(desc) c[i + j * PITCH] = I >= start - 1 && I < start - 1 + n ? pivots[i] : 0;
  show("its pivots", c, desc);
  for (const char *form = "NTC"; *form; form++) {
    pzgetrs_(form, &n, *form == 'T' ? &one : &sides, a, &start, &start, desc, pivots, b, &start, &odd, desc, &info);
    show("getrs", b, desc);
  }
  fill(a, desc, 4, 0);
  pzgesv_(&whole, &sides, a, &one, &one, desc, pivots, b, &one, &odd, desc, &info);
  show("gesv", b, desc);
  pzgetri_(&whole, a, &one, &one, desc, pivots, work, &size, (int *)c, &size, &info);
  show("ScaLAPACK's getri on those factors", a, desc);
  for (const char *side = "LU"; *side; side++) {
    fill(a, desc, 5, 2 * N);
    pzpotrf_(side, &n, a, &start, &start, desc, &info);
    show("potrf", a, desc);
  }

  fill(a, desc, 6, 2 * N);
  EACH(desc) if (J == 70) a[i + j * PITCH] = 0;
  pzpotrf_("L", &whole, a, &one, &one, desc, &info);
  show("not positive", b, desc);
  EACH(desc) if (J == 70) a[i + j * PITCH] = 0;
  pzgesv_(&n, &sides, a, &start, &start, desc, pivots, b, &start, &one, desc, &info);
  show("singular", b, desc);
  pzgetrf_(&n, &n, a, &odd, &one, desc, pivots, &info);
  show("not aligned", b, desc);
  pzgetrs_("X", &n, &one, a, &one, &one, desc, pivots, b, &one, &one, desc, &info);
  show("no such form", b, desc);
  pzgesv_(&whole, &one, a, &start, &start, desc, pivots, b, &one, &one, desc, &info);
  show("out of bounds", b, desc);
  pzpotrf_("U", row == 0 ? &n : &sides, a, &one, &one, desc, &info);
  show("sizes that differ", b, desc);
}

/* Empty sizes, and factors of 0 and 1. What such a call must not read is NaN. */
static void compare_trivial(int *desc) {
  int whole = N, none = 0;
  for (int empty = 0; empty < 4; empty++)
    for (int alpha = 0; alpha <= 2; alpha += 2)
      for (int beta = -1; beta <= 1; beta++) {
        int sizes[4] = {N, N, 9};
        sizes[empty] = 0;
        fill(a, desc, 1, alpha ? 0 : NAN), fill(b, desc, 2, 0), fill(c, desc, 3, beta || empty < 2 ? 0 : NAN);
        pzgemm_("N", "T", sizes, sizes + 1, sizes + 2, &(number){alpha}, a, &one, &one, desc, b, &one, &one, desc,
                &(number){beta}, c, &one, &one, desc);
        show("trivial gemm", c, desc);
      }
  fill(a, desc, 1, 0);
  pzgetrf_(&none, &whole, a, &one, &one, desc, pivots, &info);
  show("getrf of no rows", a, desc);
  pzpotrf_("L", &none, a, &one, &one, desc, &info);
  show("potrf of nothing", a, desc);
  pzgesv_(&whole, &none, a, &one, &one, desc, pivots, b, &one, &one, desc, &info);
  show("gesv for no right-hand side", a, desc);
  pzgetrs_("N", &none, &one, a, &one, &one, desc, pivots, b, &one, &one, desc, &info);
  show("getrs of nothing", b, desc);
}

#ifdef S3L
static int convert(int *desc) {
  S3L_array_t wrapped, own;
  int extents[2] = {N, N}, back[9], n = N, failures = S3L_init();
  double norm, other, *data;
  if (context >= 0) fill(a, desc, 1, 0);
  failures += S3L_from_ScaLAPACK_desc(&wrapped, desc, S3L_double_complex, a);
  failures += S3L_array_scalar_op2(wrapped, &(number){3}, S3L_OP_ASSIGN);
  failures += S3L_gbl_2_norm(&norm, wrapped) + (norm != 3 * N) + (context >= 0 && a[PITCH] != 3);

  failures += S3L_declare(&own, 2, extents, S3L_double, (int[]){0, 0}, S3L_USE_MALLOC) + S3L_rand_lcg(own, 1);
  failures += S3L_gbl_2_norm(&norm, own) + S3L_to_ScaLAPACK_desc(&own, back, S3L_double, (void **)&data);
  pdgeadd_("N", &n, &n, &(double){0}, data, &one, &one, back, &(double){2}, data, &one, &one, back);
  failures += S3L_gbl_2_norm(&other, own) + (other != 2 * norm);

  /* BLACS gives the number of a released context to the next grid. */
  int other_grid;
  if (back[1] >= 0) Cblacs_gridexit(back[1]);
  Cblacs_get(-1, 0, &other_grid);
  Cblacs_gridmap(&other_grid, (int[]){1, 0}, 1, 1, 2);
  failures += S3L_to_ScaLAPACK_desc(&own, back, S3L_double, (void **)&data) + (back[1] >= 0 && back[1] == other_grid);
  pdgeadd_("N", &n, &n, &(double){0}, data, &one, &one, back, &(double){2}, data, &one, &one, back);
  failures += S3L_gbl_2_norm(&other, own) + (other != 4 * norm);
  return failures + S3L_exit();
}
#endif

int main(void) {
  int size, ranks[4] = {3, 1, 0, 2}, failures = 0;
  MPI_Init(NULL, NULL);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  Cblacs_get(-1, 0, &context);
  Cblacs_gridmap(&context, size > 4 ? ranks : ranks + 1, 2, 2, size > 4 ? 2 : 1);
  Cblacs_gridinfo(context, &rows, &columns, &row, &column);
  int desc[9] = {1, context, N, N, BLOCK, BLOCK, 1, 0, PITCH};
  if (context >= 0) compare_trivial(desc), compare(desc);
#ifdef S3L
  failures = convert(desc);
#endif
  if (context >= 0) Cblacs_gridexit(context);
  Cblacs_exit(0);
  return failures;
}
