//! Samples of programs without MPI: threads, children, sleep, and all that must go undisturbed.

use super::{function, printed};
use prism_tests::{Sandbox, assert_near};

fn with_sleeper(options: &str) -> Sandbox {
    let sandbox = Sandbox::default();
    sandbox.ok(&format!("cc {options} -pthread -o sleeper \"$PROGRAMS/sleeper.c\""));
    sandbox
}

#[test]
fn threads_and_sleep_are_found_with_and_without_frame_pointers() {
    for (options, follows) in [("-O2 -g", "off"), ("-O0", "on")] {
        let sandbox = with_sleeper(options);
        let slept: f64 =
            sandbox.fails(&format!("collect -F {follows} sleeper"), 3, "").stdout.trim().parse().unwrap();
        let all = printed(&sandbox, "-functions -callers test.0.er");
        let inclusive = |name| &function(&all["functions"], name)["inclusive"];
        assert_near(&inclusive("in_thread")["cpu"], 0.2, 0.03);
        assert_near(&inclusive("</script><b>")["cpu"], 0.2, 0.03);
        assert_near(&inclusive("nap")["cpu"], 0.0, 0.01);
        // Up to eight intervals that a hypervisor took just before pass for part of it.
        assert_near(&inclusive("nap")["wall"], slept, 0.12 + (slept - 1.0));
        assert_eq!(function(&all["callers_callees"], "nap")["callers"][0]["function"], "main");
        assert_eq!(all["functions"].to_string().contains("in_child"), follows == "on");
    }
}

#[test]
fn threads_that_live_for_less_than_a_tick_keep_their_time() {
    let sandbox = Sandbox::default();
    let used: f64 =
        sandbox.ok("cc -pthread \"$PROGRAMS/brief.c\"; collect -p 2 ./a.out").trim().parse().unwrap();
    let all = printed(&sandbox, "-functions test.0.er");
    // A timer of the usual phase would find a quarter of it.
    assert_near(&function(&all["functions"], "work")["inclusive"]["cpu"], 0.85 * used, 0.4 * used);
}

#[test]
fn a_killed_program_leaves_its_samples_wherever_its_experiment_has_gone() {
    let sandbox = with_sleeper("-O2");
    let mut job = sandbox.start("collect ./sleeper stays >output");
    sandbox.wait_for("cat output", "\n");
    sandbox.ok("mv test.0.er moved");
    sandbox.wait_for("er_print -wall -folded moved", ";main;pause ");
    sandbox.ok("kill -9 $(awk '/waits/ { print $1 }' output)");
    job.wait();
    let all = printed(&sandbox, "moved");
    assert_near(&function(&all["functions"], "</script><b>")["inclusive"]["cpu"], 0.2, 0.03);
    assert_eq!(all["coverage"]["unfinished"], "0");
}

#[test]
fn a_program_that_allocates_loads_throws_sleeps_and_forks_is_unharmed() {
    let sandbox = Sandbox::default();
    sandbox.ok("c++ -std=c++17 -O2 -pthread -o hostile \"$PROGRAMS/hostile.cpp\"
        echo 'int first;' | cc -shared -fPIC -xc - -o first.so
        echo 'char second[99999] = {1}; __attribute__((constructor)) void start(void) { for (volatile int i = 0; i < 9999; i++); }' |
            cc -shared -fPIC -xc - -o second.so");
    assert_eq!(sandbox.ok("collect -p 1 -F on ./hostile | cat"), "unharmed\n");
    let stacks = sandbox.ok("er_print -folded test.0.er");
    for expected in [
        ";trouble::load;dlopen;",
        ";__cxa_throw;_Unwind_RaiseException",
        ";trouble::allocate",
        ";trouble::doze",
    ] {
        assert!(stacks.contains(expected), "{expected}\n{stacks}");
    }
}

#[test]
fn programs_with_their_own_allocator_or_profiler_run() {
    let sandbox = Sandbox::default();
    std::fs::write(
        sandbox.path("spin.c"),
        "int main(void) { for (volatile int i = 0; i < 200000000; i++); }",
    )
    .unwrap();
    sandbox.ok(
        "cc -fsanitize=address spin.c; collect ./a.out; cc -pg -o pg spin.c; collect ./pg; test -s gmon.out",
    );
    assert!(sandbox.ok("er_print -folded test.0.er").contains(";main "));
}

#[test]
fn a_full_disk_costs_one_warning() {
    let script = "mpprof env >/dev/null; ulimit -f 1; collect -p 1 awk 'BEGIN { while (i++ < 1e7) sum += sin(i); print \"done\" }'";
    let output =
        Sandbox::default().fails(script, 0, "test.0.er is not whole: cannot write it: File too large");
    assert_eq!((output.stdout.as_str(), output.stderr.lines().count()), ("done\n", 1));
}

#[test]
fn a_rerun_overwrites_nothing_and_a_wrong_call_says_why() {
    let sandbox = Sandbox::default();
    sandbox.fails(
        "collect true; cp test.0.er copy; collect true; cmp test.0.er copy",
        0,
        "this run's experiment is ./test.0-2.er",
    );
    sandbox.ok("echo 'int main(void) {}' | cc -static -xc - -o static");
    for (command, status, cause) in [
        ("collect -h cycles,on true", 2, "hardware counters, which are not supported yet"),
        ("er_src file.o", 1, "not supported yet"),
        ("collect -p 0 true", 2, "milliseconds from 1"),
        ("collect -m yes true", 2, "on, off"),
        ("collect -d absent true", 1, "cannot make an experiment in absent: No such file"),
        ("collect ./absent", 127, "cannot run ./absent"),
        ("collect ./static", 1, "statically linked"),
        ("mpprof run --trace true", 2, "--sample"),
    ] {
        sandbox.fails(command, status, cause);
    }
    assert_eq!(sandbox.ok("echo *.er"), "test.0-2.er test.0.er\n");
}
