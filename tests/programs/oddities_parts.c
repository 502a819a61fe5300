/* For oddities.c: a library, and two more files that each have a `common`. */
#if defined LIBRARY
__attribute__((visibility("hidden"))) int shadowed = 5;
int in_library(void) {
    return shadowed; /* HIDDEN */
}
#elif defined STATIC
static int common __attribute__((used)) = 2;
#else
int common = 1;
#endif
