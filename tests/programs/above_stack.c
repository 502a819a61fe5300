/* An array that begins where a thread's stack ends, as one from malloc does if the thread starts after it. */
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

enum { STACK = 1 << 20 };
int *field;
__thread int own[16];

static void *work(void *unused) {
    own[0] = 1; /* READY */
    usleep(1000);
    field[3] = 7;
    return unused; /* WRITTEN */
}

int main(void) {
    char *both = mmap(NULL, STACK + 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pthread_attr_t attributes;
    pthread_t thread;
    field = (int *)(both + STACK);
    pthread_attr_init(&attributes);
    pthread_attr_setstack(&attributes, both, STACK);
    pthread_create(&thread, &attributes, work, NULL);
    return pthread_join(thread, NULL);
}
