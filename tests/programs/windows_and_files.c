/* One-sided communication and MPI-IO on two ranks. Inside both, the MPI calls itself. */
#include "expect.h"

static int out[100], in[100];
static MPI_Request request;

static void windows(void) {
    int *memory, other = 1 - me;
    MPI_Win win;
    TIMED(MPI_Win_allocate, 400, 4, MPI_INFO_NULL, MPI_COMM_WORLD, &memory, &win);
    TIMED(MPI_Win_fence, 0, win);
    CALL(12, 0, MPI_Put, out, 3, MPI_INT, other, 0, 3, MPI_INT, win);
    TIMED(MPI_Put, out, 3, MPI_INT, MPI_PROC_NULL, 0, 3, MPI_INT, win);
    CALL(0, 16, MPI_Get, in, 4, MPI_INT, other, 10, 4, MPI_INT, win);
    CALL(20, 0, MPI_Accumulate, out, 5, MPI_INT, other, 20, 5, MPI_INT, MPI_SUM, win);
    TIMED(MPI_Win_fence, MPI_MODE_NOSUCCEED, win);
    TIMED(MPI_Win_lock, MPI_LOCK_SHARED, other, 0, win);
    CALL(8, 8, MPI_Get_accumulate, out, 2, MPI_INT, in, 2, MPI_INT, other, 0, 2, MPI_INT, MPI_SUM, win);
    CALL(0, 8, MPI_Get_accumulate, NULL, 9, MPI_INT, in + 2, 2, MPI_INT, other, 0, 2, MPI_INT, MPI_NO_OP, win);
    CALL(4, 4, MPI_Fetch_and_op, out, in + 4, MPI_INT, other, 5, MPI_SUM, win);
    CALL(0, 24, MPI_Rget, in + 10, 6, MPI_INT, other, 30, 6, MPI_INT, win, &request);
    TIMED(MPI_Wait, &request, MPI_STATUS_IGNORE);
    TIMED(MPI_Win_flush, other, win);
    TIMED(MPI_Win_unlock, other, win);
    TIMED(MPI_Win_free, &win);
}

static void files(void) {
    MPI_File file;
    TIMED(MPI_File_open, MPI_COMM_WORLD, "scratch", MPI_MODE_CREATE | MPI_MODE_RDWR, MPI_INFO_NULL, &file);
    CALL(40, 0, MPI_File_write_at_all, file, 40 * me, out, 10, MPI_INT, MPI_STATUS_IGNORE);
    CALL(20, 0, MPI_File_iwrite_at, file, 80 + 20 * me, out, 5, MPI_INT, &request);
    TIMED(MPI_Wait, &request, MPI_STATUS_IGNORE);
    TIMED(MPI_File_sync, file);
    TIMED(MPI_Barrier, MPI_COMM_WORLD);
    /* The file has 120 bytes, so this read is short. */
    CALL(0, 20, MPI_File_read_at, file, 100, in, 50, MPI_INT, MPI_STATUS_IGNORE);
    TIMED(MPI_File_iread_at, file, 0, in, 7, MPI_INT, &request);
    CALL(0, 28, MPI_Wait, &request, MPI_STATUS_IGNORE);
    CALL(0, 12, MPI_File_read_all, file, in, 3, MPI_INT, MPI_STATUS_IGNORE);
    TIMED(MPI_File_read_at_all_begin, file, 0, in, 4, MPI_INT);
    CALL(0, 16, MPI_File_read_at_all_end, file, in, MPI_STATUS_IGNORE);
    MPI_Group group;
    MPI_File_get_group(file, &group);
    TIMED(MPI_File_close, &file);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    begin();
    windows(), files();
    MPI_Finalize();
}
