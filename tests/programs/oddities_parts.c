/* For oddities.c: a library, and two more files that each have a `common`. */
#if defined LIBRARY
__attribute__((visibility("hidden"))) int shadowed = 5;
int in_library(void) {
    return shadowed; /* HIDDEN */
}
#elif defined STATIC
static volatile int common = 2;
__attribute__((constructor)) void in_own_file(void) {
    common++;
}
#else
int common = 1;
#endif
