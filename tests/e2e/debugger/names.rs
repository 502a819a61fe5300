//! Which variable a name means. The expected values are those that the languages' rules give.

use prism_tests::Sandbox;

#[test]
fn fortran_hosts_modules_and_pointers() {
    let sandbox = Sandbox::default();
    sandbox.ok("gfortran -g \"$PROGRAMS/far.f90\" \"$PROGRAMS/scopes.f90\"");
    sandbox.transcript(
        "prism a.out",
        "scopes.f90",
        r#"
        > stop at "scopes.f90":@INNER if steps == 12; stop at "scopes.f90":@SHOW; run
        (1) stop at "scopes.f90":@INNER if steps == 12
        (2) stop at "scopes.f90":@SHOW
        stopped in procedure "inner" at "scopes.f90":@INNER
        > print n, J, steps, tolerance, missing
        n = 6
        J = 3
        steps = 12
        tolerance = 5
        prism: missing: absent, or not allocated or associated
        > up 2; assign link = 4; print cell, link + 1, loose
        scopes at "scopes.f90":@PROGRAM
        cell = 4
        link + 1 = 5
        prism: loose: absent, or not allocated or associated
        > cont; print n, mine, steps
        stopped in procedure "show" at "scopes.f90":@SHOW
        n = 3
        mine = 77
        steps = 12
    "#,
    );
}

#[test]
fn cpp_bases_and_namespaces() {
    for compiler in ["g++", "clang++"] {
        let sandbox = Sandbox::default();
        sandbox.ok(&format!("{compiler} -g \"$PROGRAMS/scopes.cpp\""));
        sandbox.transcript("prism a.out", "scopes.cpp", r#"
            > stop at @METHOD; run; print id, count, ::id
            (1) stop at "scopes.cpp":@METHOD
            stopped in procedure "Both::sum" at "scopes.cpp":@METHOD
            id = 99
            count = 50
            ::id = -1
            > up; print x, y, b::g, **(table + 1)
            main at "scopes.cpp":@MAIN
            x = 20
            y = 11
            b::g = 9.81
            **(table + 1) = 3
            > print ((Right *)whole)->value, (Both *)right == whole, right == whole, whole == right, ((Root *)whole)->id
            ((Right *)whole)->value = 2
            (Both *)right == whole = true
            right == whole = true
            whole == right = true
            ((Root *)whole)->id = 99
        "#);
    }
}
