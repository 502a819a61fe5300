//! The manual says what the tools do.

use prism_tests::{Sandbox, repository, run_page, shown_in, typed_in, with_lines};

#[test]
fn the_commands_that_are_shown_work() {
    for page in [
        "docs/walkthroughs.md",
        "docs/prism.md",
        "docs/s3l.md",
        "docs/s3l-library.md",
        "docs/sampling.md",
        "docs/mpdump.md",
        "docs/pset.md",
    ] {
        let sandbox = Sandbox::default();
        run_page(&sandbox, page, |script| drop(sandbox.ok(script)));
    }
}

#[test]
fn the_examples_at_the_prompt_work() {
    let sandbox = Sandbox::default();
    let sections = [
        ("docs/prism-values.md", "Arrays"),
        ("docs/prism-values.md", "Comparing runs"),
        ("docs/prism-pictures.md", "Pictures"),
    ];
    let typed = sections.map(|(page, heading)| typed_in(page, heading)).concat();
    std::fs::write(sandbox.path("typed"), with_lines("manual.f90", "stop at @READY; run\n") + &typed)
        .unwrap();
    let printed = sandbox.ok("gfortran -g \"$PROGRAMS/manual.f90\"; prism a.out -x typed; test -s u.png");
    assert!(printed.contains("grid = {(0,-1) = 5, (1,0) = 1, (1,1) = 2}\n"), "{printed}");
}

#[test]
fn the_examples_of_events_work() {
    let sandbox = Sandbox::default();
    let events = shown_in("docs/prism.md", "Events");
    std::fs::write(sandbox.path("typed"), format!("stop in main; run\n{events}cont; cont")).unwrap();
    let printed = sandbox.ok("gcc -g \"$PROGRAMS/manual.c\"; prism a.out -x typed");
    for wanted in ["step = 14\n", "count = 3\n", "sum(grid) = 6\n", "cell->heat was 0, and is 2.5"] {
        assert!(printed.contains(wanted), "{wanted:?} is not in\n{printed}");
    }
}

#[test]
fn the_examples_of_a_decomposition_work() {
    let (sandbox, shown) = (Sandbox::default(), shown_in("docs/prism-pictures.md", "A program's own"));
    let [halo, blocks, flat] = Vec::from_iter(shown.lines()).try_into().unwrap();
    let ask = |compiler: &str, source: &str, commands: String| {
        let commands = with_lines(source, &format!("stop at {source}:@READY; run; wait; {commands}"));
        sandbox.ok(&format!("{compiler} -g \"$PROGRAMS/{source}\"; prism -np 6 -W a.out -c '{commands}'"))
    };
    let commands = format!("{blocks}; print A(128,192); pset 0:3; {halo}; print U(6,4)");
    let printed = ask("$MPIFC", "pieces.f90", commands)
        + &ask("$MPICC", "pieces.c", format!("{flat}; print A[999][999]"));
    for wanted in ["A(128,192) = 5\n", "U(6,4) = 3\n", "A[999][999] = 3\n"] {
        assert!(printed.contains(wanted), "{wanted:?} is not in\n{printed}");
    }
}

/// Any wrapper will do, so a script has valgrind's name.
#[test]
fn only_some_ranks_are_wrapped_as_shown() {
    let shown = shown_in("docs/pset.md", "Commands");
    let printed = Sandbox::default().ok(&format!(
        "printf '#!/bin/sh\\necho \"$@\"' >valgrind; printf '#!/bin/sh\\necho bare' >a.out; chmod +x valgrind a.out
        PATH=$PWD:$PATH; mpirun() {{ $MPIRUN \"$@\"; }}; {shown}"
    ));
    assert_eq!(["-q ./a.out\n", "bare\n"].map(|line| printed.matches(line).count()), [4, 60], "{printed}");
}

#[test]
fn the_drop_in_is_linked_and_preloaded_as_shown() {
    let (sandbox, lines) = (Sandbox::default(), shown_in("docs/s3l-library.md", "In place of ScaLAPACK"));
    let output = sandbox.fails(
        &format!(
            "\"$REPOSITORY/scripts/install-s3l\" \"$TOOLS\" ~/.local; cp \"$PROGRAMS/s3l/factors.f90\" program.f90
            ln -s /usr/lib/x86_64-linux-gnu/libscalapack-openmpi.so.2.2 libscalapack-openmpi.so
            export LIBRARY_PATH=$PWD S3L_TRACE=1; mpif90() {{ $MPIFC \"$@\"; }}; mpirun() {{ $MPIRUN \"$@\"; }}
            mpif90 program.f90 -lscalapack-openmpi -o program
            {lines}
            mpirun -np 1 ./a.out"
        ),
        0,
        "",
    );
    assert_eq!(
        (&*output.stdout, output.stderr.matches("s3l: pdgetrf of").count()),
        ("4.0 0.5 3.0 -0.5\n4.0 0.5 3.0 -0.5\n", 2)
    );
}

#[test]
fn a_job_is_tuned_and_kept_for_a_comparison_as_shown() {
    let sandbox = Sandbox::default();
    let shown = shown_in("docs/advice.md", "mpprof tune");
    let [tune, heading] = [0, 1].map(|line| shown.lines().nth(line).unwrap().trim_start_matches("$ "));
    let printed = sandbox.ok(&format!("$MPICC -g \"$PROGRAMS/ring.c\"; {tune}"));
    let is_heading = |line: &str| line.split_whitespace().eq(heading.split_whitespace());
    assert!(printed.lines().any(is_heading), "{printed}");
    let keep = shown_in("docs/advice.md", "mpprof diff").lines().last().unwrap().to_owned();
    let printed = sandbox.ok(&format!(
        "job() {{ $MPICC -g $1 \"$PROGRAMS/ring.c\"; mpprof run $MPIRUN -np 2 ./a.out >&2; }}
        job -O0; {keep}; job -O1; mpprof diff before . 2>&1"
    ));
    assert!(printed.contains("ring.c:") && !printed.contains("rebuilt"), "{printed}");
}

/// The tools are those that it installs. The full screen needs a terminal, and has tests of its own.
#[test]
fn the_readme_installs_and_uses_the_tools() {
    let (sandbox, readme) =
        (Sandbox::default(), std::fs::read_to_string(repository().join("README.md")).unwrap());
    let block = readme.split("on your own job:\n\n").nth(1).unwrap().split("\n\n").next().unwrap();
    let lines: Vec<&str> = block.lines().filter(|line| !line.contains("--tui")).collect();
    let printed = sandbox.ok(&format!(
        "make() {{ command make -s -o build -C \"$REPOSITORY\" BIN=\"$TOOLS\" \"$@\"; }}
        $MPICC -g \"$PROGRAMS/ring.c\"; echo 4 | s3l convert -o A.npy; echo 2 >b.csv; PATH=~/.local/bin:/usr/bin:/bin
        {}
        s3l print x.npy",
        lines.join("\n")
    ));
    assert!(printed.contains("VERDICT\n") && printed.ends_with("\n0.5\n"), "{printed}");
}

#[test]
fn every_page_is_listed_and_every_link_leads_somewhere() {
    let (readme, docs) = (repository().join("README.md"), repository().join("docs"));
    let pages: Vec<_> = docs
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().unwrap() == "md")
        .collect();
    let read = |path: &std::path::Path| std::fs::read_to_string(path).unwrap();
    for page in pages.iter().chain([&readme]) {
        assert!(
            *page == readme || read(&readme).contains(page.file_name().unwrap().to_str().unwrap()),
            "{page:?}"
        );
        for link in read(page)
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .filter(|link| !link.starts_with("http"))
        {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_there = || {
                read(&target).lines().any(|line| {
                    line.starts_with('#')
                        && line.to_lowercase().replace(' ', "-").ends_with(&format!("#-{heading}"))
                })
            };
            assert!(target.exists() && (heading.is_empty() || is_there()), "{page:?}: {link}");
        }
    }
}

#[test]
fn past_each_limit_the_refusal_is_quick_and_clear() {
    let sandbox = Sandbox::default();
    sandbox.ok("echo 'char big[1 << 30 | 1], *p = big; int main() { return 0; }' >big.c; gcc -g -o big big.c; echo 'source loop; source loop' >loop");
    let stopped = |commands: &str| format!("prism big -c 'stop in main; run; {commands}'");
    let deep = format!("{}1{}", "(".repeat(201), ")".repeat(201));
    for (command, cause) in [
        ("pset count 2147483648".to_owned(), "2147483647"),
        ("prism -np 2147483648 big".to_owned(), "--np"),
        (format!("pset count '{deep}'"), "200"),
        (stopped(&format!("print {deep}")), "200"),
        ("prism -x loop".to_owned(), "nest at most 20 deep"),
        ("tr '\\0' x </dev/zero | prism".to_owned(), "a line of commands has at most 1 MiB"),
        ("yes pwd | prism -x -".to_owned(), "a file of commands has at most 16 MiB"),
        (stopped("print sum(p[0:1L << 48])"), "bounds make no sense"),
        (stopped("assign big = 0"), "at most 1 GiB"),
        (stopped("stop big"), "1 GiB"),
        (stopped("big/10001X"), "from 1 to 10000"),
        (stopped("print varfile(\"/dev/zero\")"), "not a regular file"),
        ("s3l rand --shape 1x1x1x1x1x1x1x1".to_owned(), "7"),
        ("s3l rand --shape 30000x30000".to_owned(), "S3L_ERR_MEMORY"),
        ("tr '\\0' 1 </dev/zero | head -c 300M >long; s3l info long".to_owned(), "256 MiB"),
        ("printf '\\x93NUMPY\\x02\\x00\\xff\\xff\\xff\\x7f' | s3l info".to_owned(), "claims a length"),
        ("s3l advise lu --shape 9x9 --np 1048577".to_owned(), "1048576"),
    ] {
        let output = sandbox.run(&format!("set +o pipefail; ulimit -v 3000000 -t 60; {command}"));
        assert!([1, 2].contains(&output.status) && output.stderr.contains(cause), "{command}\n{output:?}");
    }
}
