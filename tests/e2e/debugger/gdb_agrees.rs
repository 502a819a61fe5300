//! Steps, stacks and optimised values, against gdb's.

use prism_tests::{Sandbox, line_of};
use regex::Regex;

const GDB: &str = "gdb -q -nx -batch -iex 'set debug-file-directory /none' -iex 'set debuginfod enabled off'";

/// The source lines on the stack after each stop, up to the first stop at the line marked END.
fn walk(printed: &str, end: usize) -> Vec<Vec<usize>> {
    let frame = Regex::new(r#"(?m)^#(\d+) .*walk\.\w+"?:(\d+)$"#).unwrap();
    let mut stacks: Vec<Vec<usize>> = Vec::new();
    for found in frame.captures_iter(printed) {
        if &found[1] == "0" {
            stacks.push(Vec::new());
        }
        stacks.last_mut().unwrap().push(found[2].parse().unwrap());
    }
    stacks.truncate(stacks.iter().position(|stack| stack[0] == end).expect(printed) + 1);
    stacks
}

fn check(compiler: &str, source: &str, start: [&str; 2]) {
    let sandbox = Sandbox::default();
    sandbox.ok(&format!("{compiler} -g \"$PROGRAMS/{source}\""));
    for pattern in [&["step"][..], &["next"], &["step", "step", "next"]] {
        let steps: String =
            pattern.iter().cycle().take(150).map(|command| format!("{command}\nwhere\n")).collect();
        std::fs::write(sandbox.path("gdb"), format!("tbreak {}\nrun\nwhere\n{steps}", start[0])).unwrap();
        std::fs::write(sandbox.path("prism"), format!("stop in {}\nrun\nwhere\n{steps}", start[1])).unwrap();
        let [gdb, prism] = [format!("{GDB} -x gdb a.out"), "prism -x prism a.out".to_owned()]
            .map(|line| walk(&sandbox.run(&line).stdout, line_of(source, "END")));
        assert!(gdb.len() > 4 && prism == gdb, "{compiler} {pattern:?}\nprism {prism:?}\ngdb   {gdb:?}");
    }
}

macro_rules! walks {
    ($($name:ident: $compiler:literal, $source:literal, $start:expr;)*) => {
        $(#[test]
        fn $name() {
            check($compiler, $source, $start);
        })*
    };
}

walks! {
    c: "gcc -O0", "walk.c", ["main"; 2];
    c_optimised: "gcc -O2", "walk.c", ["main"; 2];
    c_fixed_address_dwarf_4: "gcc -O2 -no-pie -fno-pie -gdwarf-4", "walk.c", ["main"; 2];
    clang: "clang -O0", "walk.c", ["main"; 2];
    clang_optimised: "clang -O2", "walk.c", ["main"; 2];
    cpp: "g++ -O0", "walk.cpp", ["main"; 2];
    cpp_optimised: "g++ -O2", "walk.cpp", ["main"; 2];
    fortran: "gfortran -O0", "walk.f90", ["walk", "MAIN"];
    // Once the main program is inlined into main, gdb cannot step through it.
    fortran_optimised: "gfortran -O2 -fno-inline", "walk.f90", ["walk", "MAIN"];
}

/// prism may know less than gdb, which can recover a parameter from its caller. It may never say otherwise.
#[test]
fn optimised_values_are_right_or_said_to_be_optimised_out() {
    let sandbox = Sandbox::default();
    let names = ["total", "i", "n", "below", "x", "product", "kind", "argc"];
    let (mut known, mut unknown) = (0, 0);
    for compiler in ["gcc", "clang"] {
        sandbox.ok(&format!("{compiler} -g -O2 \"$PROGRAMS/walk.c\""));
        let values = |line: String| {
            let output = sandbox.run(&format!("{line} 2>&1")).stdout;
            let said = output.lines().filter(|line| {
                line.contains(" = ") && !line.contains('\t')
                    || line.contains("No symbol")
                    || line.contains("not defined")
            });
            said.map(|line| line.split_once(" = ").map_or("absent", |(_, value)| value).to_owned())
                .collect::<Vec<_>>()
        };
        let commands = |flag: &str| {
            format!("{flag} step {} ", names.map(|name| format!("{flag} 'print {name}'")).join(" "))
                .repeat(30)
        };
        let gdb = values(format!("{GDB} -ex 'tbreak main' -ex run {} a.out", commands("-ex")));
        let prism = values(format!("prism a.out -c 'stop in main; run' {}", commands("-c")));
        assert_eq!(gdb.len(), prism.len());
        for (gdb, prism) in gdb.iter().zip(&prism).filter(|(gdb, _)| *gdb != "absent") {
            assert!(prism == gdb || prism == "<optimized out>", "{compiler}: {prism}, and gdb says {gdb}");
            *(if prism == "<optimized out>" { &mut unknown } else { &mut known }) += 1;
        }
    }
    assert!(known > 2 * unknown && unknown > 0, "{known} known, {unknown} not");
}
