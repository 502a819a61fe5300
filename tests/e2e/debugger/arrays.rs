//! Arrays and containers. The expected values are those that the programs' own statements give.

use super::built;
use prism_tests::Mpi;

#[test]
fn fortran_arguments() {
    built("gfortran -g \"$PROGRAMS/arrays.f90\"").transcript("prism a.out", "arrays.f90", r#"
        > stop in look; run
        (1) stop in look
        stopped in procedure "fields::look" at "arrays.f90":@LOOK
        > dump; print lbound(row), ubound(row, 1), ROW(0), assumed(2, 3), assumed(:, 2), present(missing); whatis row
        fields::look at "arrays.f90":@LOOK
        row = {2, 5, 8, 11}
        n = 3
        explicit = {{1, 2, 3}, {4, 5, 6}}
        assumed: the array's length is not known; give an index
        title = "title"
        missing: absent, or not allocated or associated
        lbound(row) = {-2}
        ubound(row, 1) = 1
        ROW(0) = 8
        assumed(2, 3) = 8
        assumed(:, 2) = {4, 5, 6}
        present(missing) = .false.
        real(8) :: row(-2:1)
    "#);
}

#[test]
fn fortran_sections_and_intrinsics() {
    built("gfortran -g -fopenmp \"$PROGRAMS/arrays.f90\"").transcript("prism a.out", "arrays.f90", r#"
        > stop at @MAIN; run
        (1) stop at "arrays.f90":@MAIN
        stopped in procedure "arrays" at "arrays.f90":@MAIN
        > print grid, never, allocated(never), odd, loose, patches, points%weight, word(1:5), mine, names(:)(2:2), shape%id
        grid = {{5, -3}, {8, 1}, {0, 2}}
        prism: never: not allocated
        allocated(never) = .false.
        odd = {1, 7}
        prism: loose: not associated
        patches = {{id = 1, heat = <not allocated>}, {id = 2, heat = {1.5, 2.5}}}
        points%weight = {0.5, 1.5, 2.5}
        word(1:5) = "defer"
        mine = 41
        names(:)(2:2) = {"b", "e"}
        shape%id = 4
        > print m(1:3:2, 4:1:-2), grid(::2, 0), grid * 2 + 1, sum(m), sum(m * m), product(m(:, 1)), minloc(grid), size(m, 2)
        m(1:3:2, 4:1:-2) = {{10, 12}, {4, 6}}
        grid(::2, 0) = {8}
        grid * 2 + 1 = {{11, -5}, {17, 3}, {1, 5}}
        sum(m) = 78
        sum(m * m) = 650
        product(m(:, 1)) = 6
        minloc(grid) = {2, 1}
        size(m, 2) = 4
        > print z * (0, 1), abs(z), sqrt(z), sqrt((-4d0, -1d-20)), sqrt((1.5d308, 1.5d308)), label == 'halo', max(1, 2.5), ilen(8), any(isnan(m)), m + grid, m(4, 1)
        z * (0, 1) = (-4,3)
        abs(z) = 5
        sqrt(z) = (2,1)
        sqrt((-4d0, -1d-20)) = (2.5e-21,-2)
        sqrt((1.5d308, 1.5d308)) = (1.34560773324...
        label == 'halo' = .true.
        max(1, 2.5) = 2.5
        ilen(8) = 4
        any(isnan(m)) = .false.
        prism: m + grid: the shapes 3 x 4 and 2 x 3 differ
        prism: m(4, 1): the index 4 is outside the bounds 1:3
        > where (grid > 0 .and. grid < 8) print grid
        grid = {(0,-1) = 5, (1,0) = 1, (1,1) = 2}
        > assign grid(1, :) = grid(0, 1:-1:-1) + 1; assign odd = 9; assign label = 'ghost'; cont
        ghost   5  1  8  9  0  6 9 9
        done, with exit status 0
    "#);
}

/// The program prints what its compiler makes of the same expressions.
#[test]
fn fortran_intrinsics_with_a_dimension_a_mask_or_a_kind() {
    let source =
        std::fs::read_to_string(prism_tests::repository().join("tests/programs/reductions.f90")).unwrap();
    let expressions = source.lines().filter_map(|line| line.trim().strip_prefix("print *, "));
    let sandbox = built("gfortran -g \"$PROGRAMS/reductions.f90\"");
    let commands: String = expressions.map(|expression| format!("print {expression}\n")).collect();
    std::fs::write(sandbox.path("commands"), commands).unwrap();
    let end = prism_tests::line_of("reductions.f90", "END");
    let shown = sandbox.ok(&format!("prism a.out -c 'stop at {end}; run >own; source commands'"));
    let numbers = |text: &str| {
        let words = text.split([' ', ',', '{', '}', '(', ')']).filter(|word| !word.is_empty());
        Vec::from_iter(words.map(|word| match word {
            "T" | ".true." => 1.0,
            "F" | ".false." => 0.0,
            _ => word.parse::<f32>().unwrap(),
        }))
    };
    let ours: Vec<_> =
        shown.lines().skip(2).map(|line| numbers(line.rsplit_once(" = ").unwrap().1)).collect();
    assert_eq!(ours, sandbox.ok("./a.out").lines().map(numbers).collect::<Vec<_>>(), "{shown}");
    sandbox.fails(&format!("prism a.out -c 'stop at {end}; run; print sum(a, 4)'"), 1, "no dimension 4");
}

#[test]
fn cpp_containers() {
    for compiler in ["g++", "clang++"] {
        built(&format!("{compiler} -g \"$PROGRAMS/containers.cpp\"")).transcript("prism a.out", "containers.cpp", r#"
            > stop at @CORNER; run; print square, square[0:1][1], sizeof square, heat; whatis square
            (1) stop at "containers.cpp":@CORNER
            stopped in procedure "corner" at "containers.cpp":@CORNER
            square = {{0, 1, 2}, {10, 11, 12}}
            square[0:1][1] = {1, 11}
            sizeof square = 48
            heat = {1.5, -2, 4}
            double square[2][3];
            > up; print heat.size(), sizeof heat, sum(heat * heat), ragged, three, name, abs(z), ages, *only, ring->next->id, ring
            main at "containers.cpp":@MAIN
            heat.size() = 3
            sizeof heat = 24
            sum(heat * heat) = 22.25
            ragged = {{1}, {}, {2, 3}}
            three = {7, 8, 9}
            name = "a name that is too long to be kept inline"
            abs(z) = 5
            ages = {{first = "a", second = 1}, {first = "b", second = 2}, {first = "c", second = 3}}
            *only = 5
            ring->next->id = 6
            ring = 0x...
            > print data[0:2:2], mine, plain == "plain", maxloc(heat), heat[3], bits.few - 10, sum(data[0:1000000000000]); assign heat[0:1] = 3; print heat
            data[0:2:2] = {1.5, 4}
            mine = 41
            plain == "plain" = true
            maxloc(heat) = {2}
            prism: heat[3]: the index 3 is outside the bounds 0:2
            bits.few - 10 = -1
            prism: sum(data[0:1000000000000]): cannot read memory at 0x...
            heat = {3, 3, 4}
        "#);
    }
}

#[test]
fn many_distinct_numbers_are_summed_up() {
    let printed = super::grid(Mpi::Mpich4)
        .ok("prism -np 18 grid -c 'stop in main; run; wait; print 2.0 * $rank / ($rank != 17)'");
    let summary = "17 values, least 0 in 0, most 32 in 16, mean 16 ▁▁▂▂▃▃▄▄▅▅▅▆▆▇▇██\n[17] 2.0 * $rank / ($rank != 17) = inf\n";
    assert!(printed.ends_with(summary), "{printed}");
}

#[test]
fn numpy_reads_what_is_saved_and_writes_what_is_read() {
    let sandbox = built("gfortran -g \"$PROGRAMS/arrays.f90\"");
    let python = |code: &str| sandbox.ok(&format!("/usr/bin/python3 -c \"import numpy; {code}\""));
    python("numpy.save('rows', numpy.array([[5, 8, 0], [-3, 1, 2]], dtype='i2'))");
    let stop = format!("stop at {}; run", prism_tests::line_of("arrays.f90", "MAIN"));
    let commands =
        "varsave \"grid.npy\" grid; print all(grid == varfile(\"rows.npy\")), varfile(\"grid.npy\")";
    let printed = sandbox.ok(&format!("prism a.out -c '{stop}; {commands}'"));
    assert!(printed.ends_with("= .true.\nvarfile(\"grid.npy\") = {{5, -3}, {8, 1}, {0, 2}}\n"), "{printed}");
    assert_eq!(python("print(numpy.load('grid.npy').tolist())"), "[[5.0, 8.0, 0.0], [-3.0, 1.0, 2.0]]\n");
    sandbox.fails(
        &format!("head -c 140 grid.npy >cut.npy; prism a.out -c '{stop}; print varfile(\"cut.npy\")'"),
        1,
        "claims 48 bytes of data (2x3 of <f8), but the file holds 12",
    );

    let job = super::grid(Mpi::Mpich4);
    let printed = job.ok("prism -np 3 grid -c 'stop in exchange; run; wait; varsave \"me.npy\" me * 2; print varfile(\"me.npy\") - 2 * me'");
    assert!(printed.ends_with("[0:2] varfile(\"me.npy\") - 2 * me = 0\n"), "{printed}");
    assert_eq!(job.ok("/usr/bin/python3 -c \"import numpy; print(numpy.load('me.npy'))\""), "[0 2 4]\n");
    // The processes' axis is C's first in either storage order, unless only the other end can be.
    job.ok("/usr/bin/python3 -c \"import numpy as n; a = n.arange(9).reshape(3, 3); n.save('f', a.copy('F')); n.save('t', a[:2].copy('F'))\"");
    let printed = job.ok("prism -np 3 grid -c 'stop in exchange; run; wait; print varfile(\"f.npy\"), varfile(\"t.npy\") pset 1'");
    assert!(
        printed.ends_with("varfile(\"f.npy\") = {3, 4, 5}\n[1] varfile(\"t.npy\") = {1, 4}\n"),
        "{printed}"
    );
}

#[test]
fn deferred_components_named_kinds_and_long_sums() {
    let sandbox = prism_tests::Sandbox::default();
    let source = "type named\n character(:), allocatable :: one, none, many(:)\n end type\n type(named) :: t\n real, allocatable :: f(:)
        t%one = 'second'; t%many = ['ab', 'cd']; allocate(f(20000000)); f = 1\n f(1) = 1\n end";
    std::fs::write(sandbox.path("t.f90"), source).unwrap();
    let printed = sandbox.ok("gfortran -g t.f90; prism a.out -c 'stop at 7; run; print t, len(t%one), 1.0_dp / 3, 1.0_sp / 3, sum(f)'");
    let wanted = "t = {one = \"second\", none = <absent, or not allocated or associated>, many = {\"ab\", \"cd\"}}\nlen(t%one) = 6
1.0_dp / 3 = 0.3333333333333333\n1.0_sp / 3 = 0.3333333\nsum(f) = 2e+07\n";
    assert!(printed.ends_with(wanted), "{printed}");
}

#[test]
fn what_is_saved_of_a_set_is_read_back_by_it() {
    let (sandbox, stop) = super::fields();
    let commands = "varsave \"one\" line pset 1; pset 0,2; varsave \"two\" line; print all(line == varfile(\"two\")), varfile(\"one\")[1]";
    let printed = sandbox.ok(&format!("prism -np 3 fields -c '{stop}; {commands}'"));
    assert!(
        printed.ends_with("[0,2] all(line == varfile(\"two\")) = true\n[0,2] varfile(\"one\")[1] = 2\n"),
        "{printed}"
    );
}
