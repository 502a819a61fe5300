"""Bad calls: each must give the same named error on every rank, and leave the library working."""

import contextlib
import ctypes
import os

import numpy as np
from binding import RANK, SIZE, TYPES, Array, C, call, fails, sample, setup, zeros


def refusals(dtype):
    a, b, vector, number = Array(sample((9, 9), dtype)), zeros((9, 4), dtype), zeros((8,), dtype), np.zeros(1, "i4")
    fails("SHAPE.*9x4 cannot multiply 9x9", "mat_mult", zeros((9, 9), dtype), b, a, 0, 1)
    fails("ARGUMENT.*other than the inputs", "mat_mult", a, a, a, 0, 1)
    fails("ARGUMENT.*no 3rd axis", "lu_factor", a, 0, 2, number)
    fails("TYPE", "copy_array", a, zeros((9, 9), "i4"))
    fails("SHAPE", "lu_solve", vector, a, setup("lu_factor", a, 0, 1))
    fails("HANDLE", "lu_invert", a, 12345)
    fails("ARGUMENT.*outside", "get_array_element", a, [9, 0], np.zeros(1))
    fails("ARGUMENT.*divided by zero", "array_op2", zeros((3,), "i4"), zeros((3,), "i4"), "OP_DIV")
    fails("TYPE.*does not fit", "reduce", Array(np.full(5, 2**30, "i4")), "SUM", number)

    values = sample((9, 9), dtype)
    fails("NOT_SYMMETRIC", "sym_eigen", Array(values), 0, 1, zeros((9,), dtype), None, None, 0, 0, None, None)
    fails("NOT_POSITIVE.*pivot 3 of", "cholesky_factor", Array(np.diag([1.0, 2, -1, 4])), 0, 1)
    values[:, 6] = 0
    fails("SINGULAR.*pivot 7 of 9", "lu_factor", Array(values), 0, 1, number)
    fails("SINGULAR.*2nd instance", "lu_factor", Array(np.stack([np.eye(9), values, np.eye(9)])), 1, 2, number)
    diagonal = np.ones(60)
    diagonal[41] = 0
    fails("SINGULAR.*pivot 42 of 60", "gen_trid_factor", Array(diagonal), *[zeros((60,), dtype)] * 2, number, 0)
    values[7, 2] = np.nan
    fails("NOT_FINITE.*NaN in the 8th row and 3rd column", "lu_factor", Array(values), 0, 1, number)
    limits = np.array([C["cg"], 0, 0, 2, 0], "i4")
    system = [Array(np.diag(np.arange(1.0, 9))), Array(np.ones(8)), vector]
    fails("NO_CONVERGENCE.*2 iterations", "gen_iter_solve", *system, limits, np.zeros(2))

    handle = ctypes.c_void_p()
    fails("MEMORY", "declare", ctypes.byref(handle), 2, [2**23, 2**23], "double", None, "USE_MALLOC")
    fails("MEMORY", "declare", ctypes.byref(handle), 3, [2**31 - 1] * 3, "double", None, "USE_MALLOC")
    fails("SHAPE.*1 to 7 axes", "declare", ctypes.byref(handle), 8, [1] * 8, "double", None, "USE_MALLOC")
    call("declare", ctypes.byref(handle), 1, [5], "double", None, "USE_MALLOC")
    stale = ctypes.c_void_p(handle.value)
    call("free", ctypes.byref(handle))
    fails("HANDLE.*freed", "rand_lcg", stale, 1)
    fails("HANDLE.*freed", "rand_lcg", stale if RANK == SIZE - 1 else a, 1)
    fails("HANDLE.*not one that S3L made", "rand_lcg", ctypes.c_void_p(8), 1)
    fails("IO.*No such file", "read_array", a, "missing", "ascii")
    call("write_array", vector, "short", "binary")
    fails("FORMAT.*fewer than the 81", "read_array", a, "short", "binary")
    for form in ["npy", "mtx", "csv", "ascii"]:
        for value, narrow in [(2.5, "i4"), (2.0**32 + 2, "i4"), (1e300, "f4")]:
            call("write_array", Array(np.array([[1.0, value]])), "wide", form)
            fails("TYPE.*cannot hold|FORMAT.*not a number of type", "read_array", zeros((1, 2), narrow), "wide", form)
    if SIZE > 1:
        fails("MISMATCH", "cshift", a, 0, RANK)
        fails("MISMATCH", "rand_lcg", b if RANK else a, 1)
        fails("MISMATCH", "sort_up" if RANK else "sort_down", a)
        fails("MISMATCH", "array_scalar_op2", a, np.array([float(RANK)]), "OP_PLUS")
        fails("MISMATCH", "declare", ctypes.byref(handle), 1, [5 + RANK], "double", None, "USE_MALLOC")


def misused_setups(dtype):
    values = sample((9, 9), dtype)
    a, b = Array(values), zeros((9,), dtype)
    first = setup("lu_factor", a, 0, 1)
    fails("ARGUMENT.*not the array that was factored", "lu_solve", b, Array(values, like=a), first)
    call("copy_array", Array(values.T), a)
    fails("ARGUMENT.*changed since", "lu_solve", b, a, first)
    second = setup("lu_factor", a, 0, 1)
    fails("ARGUMENT.*changed since", "lu_invert", a, first)
    call("lu_invert", a, second)
    fails("ARGUMENT.*overwritten by the inverse", "lu_solve", b, a, second)
    fails("ARGUMENT.*overwritten by the inverse", "lu_invert", a, second)
    fails("HANDLE.*not made for this routine", "gen_band_free_factors", second)

    band, diagonals = setup("gen_band_factor", a, 1, 2, 0, 1, at=3), [Array(row) for row in values[:3]]
    trid = setup("gen_trid_factor", *diagonals, 0, at=3)
    for wrong in [
        (Array(values), 1, 2, band, 0, 1),
        (a, 2, 1, band, 0, 1),
        (a, 1, 2, band, 1, 0),
        (a, 1, 1, trid, 0, 1),
    ]:
        fails("ARGUMENT.*not those that were factored", "gen_band_solve", *wrong, b, 0, 1)
    fails("ARGUMENT.*not those that were factored", "gen_trid_solve", *diagonals[::-1], trid, b, 0, 1)


def files_of_each_rank(dtype):
    """Each rank has a file of its own under one name: first copies, then with the last element changed on one."""
    values, a = sample((700,), dtype), zeros((700,), dtype)
    os.makedirs(f"rank{RANK}", exist_ok=True)
    with contextlib.chdir(f"rank{RANK}"):
        for name, form, save in [("a.npy", "npy", np.save), ("a.raw", "binary", lambda name, a: a.tofile(name))]:
            save(name, values)
            call("read_array", a, name, form)
            np.testing.assert_array_equal(a.local, values[a.owned[0]])
            if SIZE > 1:
                save(name, np.append(values[:-1], RANK == SIZE - 1))
                fails(
                    f"MISMATCH.*contents of {name} differ between ranks 0 and {SIZE - 1}", "read_array", a, name, form
                )


CHECKS = [(check, TYPES[3:4]) for check in [refusals, misused_setups, files_of_each_rank]]
