/* Loads each library that is named, calls it and unloads it, so that the next takes its place. */
#include <dlfcn.h>
#include <mpi.h>

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    for (int n = 1; n < argc; n++) {
        void *plugin = dlopen(argv[n], RTLD_NOW);
        ((int (*)(void))dlsym(plugin, "work"))();
        dlclose(plugin);
    }
    MPI_Finalize();
}
