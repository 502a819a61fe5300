"""Prints what mpi4py and the dynamic loader believe that the MPI can do."""

import ctypes

from mpi4py import MPI

try:
    MPI.COMM_WORLD.Barrier_init().Free()
    print("persistent collectives")
except (NotImplementedError, AttributeError):
    print("no persistent collectives")
if MPI.Get_version() < (4, 0):
    print(hasattr(ctypes.CDLL(None), "MPI_Send_c"))
