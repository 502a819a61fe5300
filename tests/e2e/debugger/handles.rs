//! S3L arrays, through their handles.

use prism_tests::{Dialogue, Sandbox, with_lines};

fn built(compile: &str) -> Sandbox {
    super::built(&format!(
        "{}; {compile} -g -o handles $(pkg-config --cflags --libs s3l)",
        crate::s3l::INSTALL
    ))
}

fn in_c() -> Sandbox {
    built("$MPICC -Wl,--no-as-needed \"$PROGRAMS/handles.c\"")
}

#[track_caller]
fn numpy(sandbox: &Sandbox, statements: &str) -> String {
    sandbox.ok(&format!("$PYTHON -c \"from numpy import *\n{statements}\""))
}

#[test]
fn varsave_writes_what_the_program_does_on_1_to_6_ranks() {
    let sandbox = in_c();
    let saves: String =
        (0..7).map(|n| format!("type others[{n}]; varsave \"b{n}.npy\" others[{n}]; ")).collect();
    for ranks in 1..=6 {
        let commands = format!(
            "stop at @READY; run; wait; {saves} type double a; assign a[1:5:2][:] = -a[0:2][:]; assign a(2,3) = 5; contw"
        );
        sandbox
            .ok(&with_lines("handles.c", &format!("rm -f *.npy; prism -np {ranks} handles -c '{commands}'")));
        numpy(
            &sandbox,
            "for n in range(7): a, b = load(f'a{n}.npy'), load(f'b{n}.npy'); assert a.dtype == b.dtype and array_equal(a, b), n
a = load('a0.npy'); a[1:6:2] = -a[0:3]; a[2, 3] = 5; assert array_equal(a, load('after.npy'))",
        );
    }
}

#[test]
fn a_handle_is_the_whole_array_in_c_and_in_cores() {
    let sandbox = in_c();
    let mut prism = Dialogue::start(&sandbox, "prism -np 4 handles");
    prism.ask(&with_lines("handles.c", "stop at @READY; run wait; wait"));
    let facts = numpy(
        &sandbox,
        "a = load('a0.npy'); print('%.16g' % a[6, 8], '{%d, %d}' % unravel_index(a.argmax(), a.shape), (a > 0.5).sum(), sep='|', end='')",
    );
    let facts: Vec<&str> = facts.split('|').collect();
    for (command, wanted) in [
        ("type float a", "the elements of a are of type double, not float"),
        ("type quad a", "there is no type quad"),
        ("type freed", "the S3L array has been freed"),
        ("type me", "me: it is not the handle of an S3L array"),
        (
            "type a; whatis a",
            "\"a\" defined as \"double a\"\n(Parallel) $double a(0:6,0:8)\non a grid of 2x2, in processes 0:3\n",
        ),
        ("print a(6,8)", facts[0]),
        ("print maxloc(a)", facts[1]),
        ("type holder.inner; print count(holder.inner > 0.5)", facts[2]),
        // The ranks are listed backward by rows, and the first block of rows is on the second row of the grid.
        ("print layout(a)[0:2][2:3]", "{{1, 0}, {1, 0}, {3, 2}}"),
        ("print layout(a) on dedicated as text", "2 | 3 3 3 2 2 2 3 3 3"),
        ("type others[4]; print others[4] as vector", "axis 1 = 0:199 across; axis 0 = 0:299 down"),
        ("step pset 0; print a pset 0", "[0] a = 21"),
        ("up; print size(a)", "size(a) = 63"),
        ("cont pset 0; process 1; print a(0,0) > 0", "true"),
        ("print sum(a)", "process 0, which has part of a, must be stopped first"),
        ("assign a = 0; print a(0,0) > 0", "must be stopped first\n[0:3] a(0,0) > 0 = true"),
        ("interrupt; print a(6,8)", facts[0]),
    ] {
        let answer = prism.ask(command);
        assert!(answer.contains(wanted), "{command}\n{answer}");
    }
    prism.ask("detach");
    sandbox.wait_for("ls", "waiting");
    sandbox.ok(&format!(
        "for pid in $({}); do if grep -qx handles /proc/$pid/comm; then gcore $pid; fi; done",
        super::PROCESSES
    ));
    drop(prism);
    sandbox.ok("prism handles core.* -c 'type a; varsave \"b.npy\" a'");
    numpy(&sandbox, "assert array_equal(load('a0.npy'), load('b.npy'))");
}

#[test]
fn fortran_counts_from_1() {
    let sandbox = built(
        "$MPIFC -Wl,--no-as-needed $(pkg-config --variable=fortran_module s3l) \"$PROGRAMS/handles.f90\"",
    );
    let commands = "stop at @READY; run; wait; type float a; whatis A; varsave \"b.npy\" a; varsave \"part.npy\" a(2:,3,:); assign a(2,3,1) = 5.0; contw";
    let printed = sandbox.ok(&with_lines("handles.f90", &format!("prism -np 6 handles -c '{commands}'")));
    assert!(printed.contains("(Parallel) $float A(1:5,1:6,1:3)"), "{printed}");
    numpy(
        &sandbox,
        "a = load('before.npy'); assert array_equal(a, load('b.npy')) and array_equal(a[1:, 2], load('part.npy'))
a[1, 2, 0] = 5; assert array_equal(a, load('after.npy'))",
    );
}

#[test]
fn the_manuals_example_works() {
    let (sandbox, typed) = (in_c(), prism_tests::typed_in("docs/prism-pictures.md", "S3L arrays"));
    std::fs::write(sandbox.path("typed"), with_lines("handles.c", "stop at @READY; run; wait\n") + &typed)
        .unwrap();
    sandbox.ok("prism -np 4 handles -x typed");
    assert_eq!(numpy(&sandbox, "print(load('a.npy')[2, 3])"), "5.0\n");
}
