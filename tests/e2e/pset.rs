//! The `pset` tool.

use prism_tests::{ENDLESS_INPUT, Mpi, Sandbox, test_on};

test_on!(every launcher: merges_a_real_jobs_output, wraps_only_some_ranks);

#[test]
fn works_on_sets() {
    let sandbox = Sandbox::default();
    for (command, answer) in [
        ("pset eval '0:7 - 3'", "0:2,4:7\n"),
        ("pset eval 0:7 - 3", "0:2,4:7\n"),
        ("pset eval --size 8 '!(0:1 + 7)'", "2:6\n"),
        ("pset eval --json 1:3", "{\"count\":3,\"ranks\":\"1:3\"}\n"),
        ("pset expand 4,0:2:2", "0\n2\n4\n"),
        ("pset expand --json 4,0", "[0,4]\n"),
        ("pset count '0:999999999 - 0:999999999:10'", "900000000\n"),
        ("seq 30 -2 0 | pset fold", "0:30:2\n"),
        ("printf '\\xef\\xbb\\xbf3, 1\\r\\n\\n2 2\\t9' | pset fold", "1:3,9\n"),
        ("seq 1 3 300000 | paste -sd, | pset eval -", "1:299998:3\n"),
        ("(pset expand 0:2000000000 || true) | head -1", "0\n"),
    ] {
        assert_eq!(sandbox.ok(command), answer, "{command}");
    }
    sandbox.fails("pset eval '0:3 +'", 2, "column 6: expected a rank");
    sandbox.fails("pset count '!3'", 2, "give --size");
    sandbox.fails("printf '1\\nx\\n' | pset fold", 1, "line 2: \"x\" is not a rank");
    sandbox.fails("pset only 0 echo -- true", 1, "cannot tell this process's rank");
    sandbox.fails("PMI_RANK=0 pset only 0 echo true", 2, "then --, then a program");
}

#[test]
fn merging_keeps_each_ranks_order_and_loses_nothing() {
    let sandbox = Sandbox::default();
    for (input, merged) in [
        ("[0] a\n[0] c\n[1] a\n[1] b\n[1] c\n", "[0:1] a\n[1] b\n[0:1] c\n"),
        ("[0] x\n[1] x\n[0] x\nlauncher says\n", "[0:1] x\n[0] x\nlauncher says\n"),
        ("[0] done[0] \n[1] done\n", "[0:1] done\n"),
        ("[0] done[1] done[0] \n[1] \n", "[0:1] done\n"),
        ("[0] a,[0] b\n[1] a,b\n", "[0:1] a,b\n"),
        ("[0] x[0] = 1\n[1] x[1] = 1\n[0] y[1] z[0] \n", "[0] x[0] = 1\n[1] x[1] = 1\n[0] y[1] z\n"),
        ("[1,0]<stdout>:resi[1,1]<stdout>:residual\n[1,0]<stdout>:dual\n", "[0:1] residual\n"),
        ("[0] a\n[0] b\n[1] b\n[1] a\n", "[0:1] a\n[0:1] b\n"),
        (" 9: [1] 2: t\n10: [1] 2: t\n", "[9:10] [1] 2: t\n"),
        ("[1,0]<stdout>:cut[1,1]<stdout>:cut\n[2,0]<stdout>:child\n", "[0:1] cut\n[2,0]<stdout>:child\n"),
    ] {
        std::fs::write(sandbox.path("log"), input).unwrap();
        assert_eq!(sandbox.ok("pset merge <log"), merged);
    }
    assert_eq!(
        sandbox.ok("printf '[0] \\xff\\n[1] \\xff' | pset merge | od -An -tx1 | tr -d ' '"),
        "5b303a315d20ff0a\n"
    );
}

fn merges_a_real_jobs_output(mpi: Mpi) {
    let tag = if mpi.is_open_mpi() { "--tag-output" } else { "-prepend-rank" };
    let program = "sh -c 'echo start; pset only 3 echo odd -- echo same; echo \"  end\"'";
    let merged = Sandbox::new(mpi).ok(&format!("{ENDLESS_INPUT} $MPIRUN {tag} -np 5 {program} | pset merge"));
    assert_eq!(merged, "[0:4] start\n[0:2,4] same\n[3] odd echo same\n[0:4]   end\n");
}

fn wraps_only_some_ranks(mpi: Mpi) {
    let output = Sandbox::new(mpi).ok(&format!(
        "{ENDLESS_INPUT} $MPIRUN -np 3 pset only '!1' env X=y -- sh -c 'echo $MP_RANK$X' | sort"
    ));
    assert_eq!(output, "0y\n1\n2y\n");
}
