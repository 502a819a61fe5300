//! `mpprof -g` and `mpprof -r`.

use prism_tests::{Mpi, Sandbox};

const FILES: &str = "find . -type f -o -type l | sed 's/mpprof.\\(index\\|data\\)[^/]*/\\1/' | sort | xargs";

fn profiled() -> Sandbox {
    let sandbox = Sandbox::with_program(Mpi::Mpich4, "ring");
    sandbox.ok("mpprof run $MPIRUN -np 2 ./ring");
    sandbox
}

#[test]
fn a_profile_is_the_same_after_moving_and_gathering() {
    let sandbox = profiled();
    let dump = sandbox.ok("mpdump mpprof.index.*");
    assert_eq!(sandbox.ok("mkdir moved; mv mpprof.* moved; mpdump moved/mpprof.index.*"), dump);
    assert_eq!(sandbox.ok("mpprof -g 'a/new one' moved/mpprof.index.*; mpdump a/*/mpprof.index.*"), dump);
    assert_eq!(sandbox.ok("mpprof -r a/*/mpprof.index.*; rmdir a/* a; mpdump moved/mpprof.index.*"), dump);
    assert_eq!(
        sandbox.ok("mpprof -r -g last moved/mpprof.index.*; rmdir moved; mpdump last/mpprof.index.*"),
        dump
    );
    assert_eq!(
        sandbox.ok("ln -s last same; mpprof -r -g same last/mpprof.index.*; mpdump last/mpprof.index.*"),
        dump
    );
}

#[test]
fn data_from_another_directory_comes_beside_the_index() {
    let sandbox = Sandbox::with_program(Mpi::Mpich4, "ring");
    sandbox.ok("mkdir run; cd run; MPI_PROFDATADIR=../scratch mpprof run $MPIRUN -np 2 ../ring; mpprof -r -g . mpprof.index.*; mpprof mpprof.index.*");
    assert_eq!(sandbox.ok(FILES), "./ring ./run/data/rank.0 ./run/data/rank.1 ./run/index\n");
}

#[test]
fn nothing_is_removed_until_the_copy_is_whole() {
    let sandbox = profiled();
    let before = sandbox.ok(FILES);
    sandbox.fails("mpprof -r -g ring/below mpprof.index.*", 1, "cannot make");
    sandbox.fails("ulimit -f 0; mpprof -r -g full mpprof.index.*", 1, "nothing was removed");
    assert_eq!(sandbox.ok(FILES), before);
    sandbox.fails(
        "truncate -s -8 mpprof.data.*/rank.1; truncate -s 0 mpprof.data.*/rank.0; mpprof -r -g part mpprof.index.*",
        1,
        "the copy is not whole",
    );
    assert_eq!(sandbox.ok(&format!("rm -r part; {FILES}")), before);
    assert_eq!(sandbox.ok(&format!("mpprof -r mpprof.index.*; {FILES}")), "./ring\n");
}

#[test]
fn only_the_jobs_own_files_are_removed() {
    let sandbox = profiled();
    sandbox.ok("mkdir other; cd other; mpprof run $MPIRUN -np 2 ../ring; cd ..
        cd mpprof.data.*; echo mine >notes; echo mine >rank.7; cp ../other/mpprof.data.*/rank.1 rank.1");
    sandbox.fails("mpprof -r mpprof.index.*", 1, "rank.1: it belongs to another job");
    let left = "./data/notes ./data/rank.1 ./data/rank.7 ./index ./other/data/rank.0 ./other/data/rank.1 ./other/index ./ring\n";
    assert_eq!(sandbox.ok(FILES), left);

    // An index that leads into another job's folder.
    sandbox.ok("folder=$(echo mpprof.data.*); mv $folder kept; ln -s other/mpprof.data.* $folder");
    sandbox.fails("mpprof -r mpprof.index.*", 1, "it belongs to another job");
    assert_eq!(sandbox.table("ranks", "other/mpprof.index.*").len(), 2);
}

#[test]
fn gathering_never_replaces_another_job() {
    let sandbox = profiled();
    sandbox.ok("mkdir taken; sed 's/^id .*/id 1/' mpprof.index.* >taken/$(echo mpprof.index.*)");
    sandbox.fails("mpprof -r -g taken mpprof.index.*", 1, "is another job's");
    assert_eq!(sandbox.table("ranks", "mpprof.index.*").len(), 2);
}
