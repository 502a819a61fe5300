//! Values and lines that compilers, linkers and the loader make hard to find. What is expected is in the programs' source.

use super::built;
use prism_tests::{Sandbox, with_lines};

#[track_caller]
fn prints(sandbox: &Sandbox, source: &str, commands: &str, wanted: &[&str]) {
    let printed = sandbox.run(&format!("prism a.out -c '{}' 2>&1", with_lines(source, commands))).stdout;
    for line in wanted.iter().map(|line| with_lines(source, line)) {
        assert!(printed.lines().any(|own| own == line), "{line:?} is not in\n{printed}");
    }
}

fn oddities(compiler: &str) -> Sandbox {
    built(&format!(
        "part() {{ {compiler} -g \"$@\" \"$PROGRAMS/oddities_parts.c\"; }}
        part -DLIBRARY -shared -fPIC -o libpart.so; part -DSTATIC -c -o static.o; part -c -o global.o
        {compiler} -g \"$PROGRAMS/oddities.c\" static.o global.o -L. -lpart -Wl,-rpath,$PWD"
    ))
}

#[test]
fn a_name_means_the_variable_that_the_code_uses() {
    let commands = "stop in rows; stop in leaf; run; print a[1][0], common, shadowed; cont; print rows`a[1][0]; \
        delete all; stop in in_library; cont; print shadowed";
    let wanted = ["a[1][0] = 4", "common = 1", "shadowed = 9", "rows`a[1][0] = 4", "shadowed = 5"];
    prints(&oddities("gcc -rdynamic"), "oddities.c", commands, &wanted);
    let commands =
        "stop in in_own_file; stop in rows; run; print common; cont; print +common, oddities.c`shadowed";
    prints(
        &oddities("gcc -flto"),
        "oddities.c",
        commands,
        &["common = 2", "+common = 1", "oddities.c`shadowed = 9"],
    );
}

#[test]
fn gcc_computes_what_it_has_optimised_away() {
    prints(
        &oddities("gcc -O2"),
        "oddities.c",
        "stop at oddities.c:@CONVERTS; run; print wide, narrow, inverse * 2147483648, text",
        &["wide = -2147483648", "narrow = -5", "inverse * 2147483648 = -1", "text = \"hello there\""],
    );
    let sandbox = built("g++ -g -O2 \"$PROGRAMS/unlikely.cpp\"");
    prints(&sandbox, "unlikely.cpp", "stop at unlikely.cpp:@CHECK; run; print n", &["n = 1"]);
}

#[test]
fn what_clang_and_the_linker_have_dropped_is_not_made_up() {
    prints(
        &oddities("clang -O2 -fdata-sections -Wl,--gc-sections"),
        "oddities.c",
        "run; print packed.low, packed.high, discarded, quadruple",
        &[
            "#4 merged",
            "packed.low = -5",
            "packed.high = 77",
            "discarded = <optimized out>",
            "quadruple = (1.5,0)",
        ],
    );
}

#[test]
fn fortran_with_a_library_and_with_c_at_link_time() {
    for options in ["", "-flto -xc c.c -xnone"] {
        let sandbox = built(&format!(
            "gfortran -g -DLIBRARY -shared -fPIC -o libwork.so \"$PROGRAMS/oddities.F90\"; echo 'int other;' >c.c
            gfortran -g {options} \"$PROGRAMS/oddities.F90\" -L. -lwork -Wl,-rpath,$PWD"
        ));
        prints(
            &sandbox,
            "oddities.F90",
            "stop in work; stop at oddities.F90:@USES; run; print n, x; cont; print K, cells, present(given), present(missing), n",
            &[
                "n = 42",
                "x = 2.5",
                "K = 2",
                "cells = 222",
                "present(given) = .true.",
                "present(missing) = .false.",
                "prism: n: \"n\" is mesh::n, or solver::n if that is private; say which",
            ],
        );
    }
}

#[test]
fn a_core_is_matched_to_its_program_without_a_build_id() {
    let build = "gcc -g -Wl,--build-id=none \"$PROGRAMS/locks.c\" -pthread";
    let sandbox =
        built(&format!("{build}; gdb -nx -batch -ex run -ex 'gcore core' a.out; strip -o stripped a.out"));
    for program in ["a.out", "stripped"] {
        assert!(sandbox.ok(&format!("prism {program} core -c where")).contains("[0.3] pthread_mutex_lock"));
    }
    sandbox.fails(&format!("{build} -O1; prism a.out core -c where"), 1, "not from this build");
}
