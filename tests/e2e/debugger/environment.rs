//! Aliases, settings, files and other programs.

use super::built;

#[test]
fn aliases_settings_memory_and_searches() {
    built("gcc -g -pthread \"$PROGRAMS/changes.c\"").transcript("prism a.out", "changes.c", r#"
        > alias b(x) "stop at x"; b(@END); alias go run; go; unalias go; go; prnt sum
        (1) stop at "changes.c":@END
        stopped in procedure "main" at "changes.c":@END
        prism: there is no command "go"...
        prism: there is no command "prnt"; did you mean print?
        > set high = pair.high + 1; print high * 2, pair.high; whatis high; set sum = 1; unset high; print high
        high * 2 = 7
        pair.high = 2.5
        user-set variable, high = pair.high + 1
        prism: the program has its own sum; to change it, use assign
        prism: high: "high" is not defined here
        > print/x counter * 4; print/b sum; set $radix = 8; print counter + 1; set $radix = 10; set $d_precision = 2; print kept / 3
        counter * 4 = 0x1c
        sum = 0b11
        counter + 1 = 010
        kept / 3 = 0.42
        > 0x100=D; 256=X; 0x100=O; 0400=X; whatis struct pair
        256
        0x100
        0400
        0x100
        struct pair {
        short low;
        double high;
        };
        > /SCALED
        @SCALED  double scaled...
        > ?for (
        @LOOP      for (int i...
        > /no such text
        prism: No match.
    "#);
}

#[test]
fn memory_reads_as_in_gdb() {
    let sandbox = built("gcc -g -no-pie -pthread \"$PROGRAMS/changes.c\"");
    let line = prism_tests::line_of("changes.c", "END");
    let words = |command: String| {
        let printed = sandbox.ok(&format!("{command} | grep '^0x' | sed 's/ <.*>:/:/'"));
        printed.split_whitespace().map(str::to_owned).collect::<Vec<_>>()
    };
    let ours = words(format!(
        "prism a.out -c 'stop at {line}; run; &pair/4X; &counter/2d; &pair.high/F; &big[0], &big[1]/D'"
    ));
    let gdbs = words(format!(
        "gdb -nx -batch -ex 'b {line}' -ex run -ex 'x/4xw &pair' -ex 'x/2dh &counter' -ex 'x/fg &pair.high' -ex 'x/2dw big' a.out"
    ));
    assert!(ours.len() == 13 && ours == gdbs, "{ours:?}\n{gdbs:?}");
}

#[test]
fn directories_variables_logs_and_other_programs() {
    let sandbox = built(
        "mkdir inner; printf 'all:\\n\\t@echo made\\n' >inner/Makefile; touch inner/a.c; printf 'source self\\nsource self\\n' >self",
    );
    let commands = "cd inner; log @ log; setenv MINE two words; unsetenv HOME; printenv MINE; log off; run > seen; make -s; edit a.c; pwd @ place; pwd @@ place";
    let printed = sandbox.ok(&format!("EDITOR=echo prism env -c '{commands}'"));
    assert_eq!(printed, "two words\ndone, with exit status 0\nmade\n+1 a.c\n");
    assert_eq!(
        sandbox.ok("cd inner; cat log; grep -e ^MINE= -e ^HOME= seen; grep -cx \"$PWD\" place"),
        "two words\nMINE=two words\n2\n"
    );
    assert_eq!(sandbox.fails("prism -x self", 1, "nest at most 20 deep").stderr.lines().count(), 2);
}
