/* Is killed while it starts threads or, with an argument, processes. Each child process says that it began and ended. */
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

static int forks;

static void *nothing(void *unused) { return unused; }

static void child_ends(void) { _exit(write(2, "e", 1) != 1); }

static void *breed(void *unused) {
    for (pthread_t thread;;)
        if (!forks) {
            if (pthread_create(&thread, 0, nothing, 0) == 0) pthread_join(thread, 0);
        } else if (fork() == 0) {
            if (write(2, "b", 1) == 1) child_ends();
        }
    return unused;
}

int main(int argc, char **argv) {
    forks = argc > 1;
    signal(SIGCHLD, SIG_IGN);
    pthread_t thread;
    for (int n = 0; n < 8; n++) pthread_create(&thread, 0, breed, 0);
    usleep(5000 + getpid() % 10 * 1000);
    return kill(getpid(), SIGKILL);
}
