/* Asks, in the two usual ways, whether the MPI has a function that only some have. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>

extern int MPI_Send_c() __attribute__((weak));
extern int MPI_Init(), MPI_Finalize();

int main(void) {
    printf("weak %d, by name %d, error %d\n", MPI_Send_c != NULL, dlsym(RTLD_DEFAULT, "MPI_Send_c") != NULL, dlerror() != NULL);
    MPI_Init(NULL, NULL);
    MPI_Finalize();
}
