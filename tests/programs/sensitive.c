/* Says so if a debugger changes what it does, in the case that its argument names. */
#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/wait.h>
#include <unistd.h>

volatile int turns, watched, waiter;
int one(void) { return 1; }

static void turn(void) {
    turns++; /* TURN */
    turns++;
}

static void *forks(void *unused) {
    for (int status;;) {
        if (fork() == 0) turn(), _exit(0);
        if (wait(&status) < 0 || status) puts("changed: a child failed"), fflush(stdout);
    }
}

static int shares(void *unused) { return turn(), 0; }

static void *polls(void *unused) {
    struct epoll_event event;
    int none = epoll_create(1);
    waiter = 1;
    epoll_wait(none, &event, 1, -1);
    puts("changed: the wait ended");
    exit(1);
}

static void handler(int number, siginfo_t *details, void *context) {
    printf("value %d\n", details->si_value.sival_int); /* HANDLER */
}

int main(int count, char **words) {
    pthread_t thread;
    FILE *pid = fopen("pid", "w");
    fprintf(pid, "%d", getpid()), fclose(pid);
    sigaction(SIGUSR1, &(struct sigaction){.sa_sigaction = handler, .sa_flags = SA_SIGINFO}, NULL);
    if (!strcmp(words[1], "queues")) sigqueue(getpid(), SIGUSR1, (union sigval){77});
    if (!strcmp(words[1], "forks")) for (pthread_create(&thread, NULL, forks, NULL);;) turn(); /* FORKS */
    while (!strcmp(words[1], "vforks")) if (vfork() == 0) _exit(0); else wait(NULL);
    if (!strcmp(words[1], "shares")) {
        static char stack[1 << 16];
        int status;
        if (waitpid(clone(shares, stack + sizeof stack, CLONE_VM | SIGCHLD, NULL), &status, 0) < 0 || status) puts("changed: a child failed");
    }
    if (!strcmp(words[1], "polls")) {
        for (pthread_create(&thread, NULL, polls, NULL); !waiter;) usleep(1000);
        for (int i = 0; i < 2; i++) usleep(100000), watched++;
    }
    turn(); /* LAST */
}
