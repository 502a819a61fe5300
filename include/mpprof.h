/* The levels of MPI_Pcontrol that mpprof acts on. No library needs to be linked for them. */
#ifndef MPPROF_H
#define MPPROF_H

#define MPPROF_PAUSE 0   /* count nothing until MPPROF_RESUME */
#define MPPROF_RESUME 1
#define MPPROF_PUBLISH 2 /* bring this rank's data file up to date now */

#endif
