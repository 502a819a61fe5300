//! prism beside gdb, eu-stack and a bare launch.

use crate::Comparison;
use crate::measure::{PROGRAMS, compare, least, number};
use prism_cli::job::{Job, Kind};
use prism_cli::link;
use prism_cli::protocol::{Item, Message, Question, Request, State};
use prism_pset::{Expression, Members, Pset};
use prism_tests::Sandbox;
use std::os::unix::net::UnixStream;
use std::time::Instant;

fn idle() -> Sandbox {
    let sandbox = Sandbox::default();
    sandbox.ok(&format!("$MPICC -g -o idle {PROGRAMS}/idle.c"));
    sandbox
}

/// A script that prints the seconds until `line` has printed `mark`, or with no mark until it ends.
fn timed(line: &str, mark: &str) -> String {
    let end = if mark.is_empty() {
        "cat >/dev/null; date +%s.%N".to_owned()
    } else {
        format!("grep -q '{mark}'; date +%s.%N; cat >/dev/null")
    };
    format!(
        "start=$(date +%s.%N); {line} 2>/dev/null | ({end}) | awk -v start=$start '{{ print $1 - start }}'"
    )
}

pub fn attach() -> Vec<Comparison> {
    let sandbox = idle();
    let mut job = sandbox.start("echo $$ >launcher; exec $MPIRUN -np 64 ./idle linger");
    sandbox.wait_for("ls", "up");
    assert!(sandbox.ok("prism - $(cat launcher) -c where").contains("[1:63] MPI_Barrier"));
    let on_each = |tool: &str| {
        timed(&format!("(cat /proc/$(cat launcher)/task/*/children | xargs -P 2 -n 1 {tool} || true)"), "")
    };
    let [ours, eu_stack] =
        least(&sandbox, 3, [timed("prism - $(cat launcher) -c where", ""), on_each("eu-stack -p")]);
    let [gdb] = least(&sandbox, 1, [on_each("gdb -nx -batch -ex bt -p")]);
    sandbox.ok("touch go");
    assert_eq!(job.wait(), Some(0));
    vec![
        compare("Stacks of a live 64-rank job by prism / by gdb", [ours, gdb], "s", Some(0.04)),
        compare("Stacks of a live 64-rank job by prism / by eu-stack", [ours, eu_stack], "s", Some(1.0)),
    ]
}

pub fn launch() -> Vec<Comparison> {
    let sandbox = idle();
    let to_breakpoint = |ranks: u32| format!("prism -np {ranks} idle -c 'stop in wait_for_all; run; wait'");
    let times =
        least(&sandbox, 3, [timed(&to_breakpoint(64), "0:63: stopped"), timed("$MPIRUN -np 64 ./idle", "")]);
    let megabytes = |ranks: u32| {
        let _prism = sandbox.start(&format!("(echo 'stop in wait_for_all; run; wait; where; print me; print 0'; sleep 100) | prism -np {ranks} idle >said.{ranks}"));
        sandbox.wait_for(&format!("cat said.{ranks}"), "0 = 0");
        let own = "for p in /proc/[0-9]*; do if [ $p/exe -ef \"$TOOLS/prism\" -a $p/cwd -ef . ]; then cat $p/status; fi; done";
        number(&sandbox, &format!("{own} | awk '/^VmRSS/ {{ sum += $2 }} END {{ print sum / 1024 }}'"))
    };
    let (few, many) = (megabytes(2), megabytes(64));
    vec![
        compare("Launch of 64 ranks to a breakpoint / bare run", times, "s", Some(1.5)),
        compare("prism's memory for each added rank / 2 MB", [(many - few) / 62.0, 2.0], "MB", Some(1.0)),
    ]
}

pub fn false_condition() -> Vec<Comparison> {
    let sandbox = Sandbox::default();
    sandbox.ok(&format!("gcc -g -o hits {PROGRAMS}/hits.c"));
    let measure = |(title, binding): (&str, &str)| {
        let lines = [
            format!("prism --launcher '{binding}' hits -c 'stop in visit if n < 0; run 20000; wait'"),
            format!(
                "gdb -nx -batch -ex 'set exec-wrapper {binding}' -ex 'break visit if n < 0' -ex 'run 3000' hits"
            ),
        ];
        let times = least(&sandbox, 3, lines.map(|line| format!("{line} | awk '/^each/ {{ print $2 }}'")));
        compare(title, times, "us", Some(0.166))
    };
    [
        ("A breakpoint whose condition is false in prism / in gdb", "env"),
        ("The same in a process that is bound to a core", "taskset -c 0"),
    ]
    .map(measure)
    .into()
}

const BETWEEN: &str = "awk '/^at / { seconds = $2 - last; last = $2 } END { print seconds }'";

fn large() -> Sandbox {
    let sandbox = Sandbox::default();
    sandbox.ok(&format!("gcc -g -O2 -o large {PROGRAMS}/large.c"));
    sandbox
}

/// A script that prints the seconds which `command` takes, with so many numbers in the program.
fn on_numbers(count: u32, command: &str) -> String {
    let now = "sh date +\"at %s.%N\"";
    format!("prism large -c 'stop in ready; run {count}; {now}; {command}; {now}' | {BETWEEN}")
}

pub fn pictures() -> Vec<Comparison> {
    const SQUARE: &str = "((double (*)[10000]) numbers)[0:9999]";
    let pictures = [
        ("a colormap", format!("{SQUARE} as colormap")),
        ("an image", format!("{SQUARE} as colormap @ u.png")),
        ("a surface", format!("{SQUARE} as surface")),
        ("a graph", "numbers[0:99999999] as graph".to_owned()),
        ("a histogram", format!("{SQUARE} as histogram")),
    ];
    let (sandbox, script) = (large(), |what: &str| on_numbers(100_000_000, &format!("print {what}")));
    let measure = |(what, picture): (&str, String)| {
        let times = least(&sandbox, 4, [script(&picture), script(&format!("sum({SQUARE})"))]);
        compare(format!("10^8 doubles as {what} / their sum, in prism"), times, "s", Some(2.0))
    };
    pictures.map(measure).into()
}

pub fn large_sum() -> Vec<Comparison> {
    let sandbox = large();
    let ours = |count: u32| on_numbers(count, &format!("print sum(numbers[0:{}])", count - 1));
    std::fs::write(
        sandbox.path("add"),
        "break ready\nrun 100000\nshell date +'at %s.%N'\nset $sum = 0.0\nset $n = 0\nwhile $n < 100000\nset $sum += numbers[$n++]\nend\nshell date +'at %s.%N'\n",
    )
    .unwrap();
    let own = "./large 100000000 | awk '{ print $2 }'".to_owned();
    vec![
        compare(
            "The sum of 10^8 doubles by prism / by the program",
            least(&sandbox, 3, [ours(100_000_000), own]),
            "s",
            Some(5.0),
        ),
        compare(
            "The sum of 10^5 doubles by prism / by gdb",
            least(&sandbox, 1, [ours(100_000), format!("gdb -nx -batch -x add large | {BETWEEN}")]),
            "s",
            None,
        ),
    ]
}

/// One unit that is heavy with templates, linked a hundred times, stands for a large program.
pub fn start_up() -> Vec<Comparison> {
    let sandbox = Sandbox::default();
    sandbox.ok(&format!(
        "g++ -g -O1 -c -o part.o {PROGRAMS}/templates.cpp; g++ -g -DMAIN -o large {PROGRAMS}/templates.cpp $(printf 'part.o %.0s' {{1..100}})"
    ));
    let timed = |line: String| format!("{{ /usr/bin/time -f %e {line} >/dev/null; }} 2>&1 | tail -1");
    let measure = |(what, ours, gdbs): (&str, &str, &str)| {
        let lines = [
            format!("prism large -c '{ours}'"),
            format!("gdb -nx -batch -iex 'set debug-file-directory /none' {gdbs} large"),
        ];
        compare(
            format!("{what} of a large C++ program in prism / in gdb"),
            least(&sandbox, 2, lines.map(timed)),
            "s",
            Some(1.0),
        )
    };
    [
        ("The first prompt", "pwd", "-ex pwd"),
        ("The first breakpoint", "stop in innermost", "-ex 'break innermost'"),
        ("The first backtrace", "stop in innermost; run; where", "-ex 'break innermost' -ex run -ex bt"),
    ]
    .map(measure)
    .into()
}

/// The real front end, on real links to agents that only pretend. Each has two distinct answers.
fn fold_milliseconds(hosts: u32, ranks_per_host: u32) -> f64 {
    let (mut job, greeter) = Job::new(Kind::Attached);
    for first in (0..hosts).map(|host| host * ranks_per_host) {
        let set = |text: String| Members::from(text.parse::<Expression>().unwrap().within(u32::MAX >> 1));
        let (all, leader) = (set(format!("{first}:{}", first + ranks_per_host - 1)), set(first.to_string()));
        let ((ours, theirs), greeter) = (UnixStream::pair().unwrap(), greeter.clone());
        std::thread::spawn(move || greeter.serve(link::local(ours).unwrap()));
        std::thread::spawn(move || {
            let (mut sender, mut receiver) = link::local(theirs).unwrap();
            sender
                .send(&Message::Changed {
                    states: vec![(all.clone(), State::Running)],
                    threads: Members::default(),
                    helpers: Members::default(),
                })
                .unwrap();
            while receiver.receive::<Request>().is_ok() {
                sender
                    .send(&Message::Reply(vec![
                        (leader.clone(), Ok(Item::Truth(true))),
                        (all.difference(&leader), Ok(Item::Truth(false))),
                    ]))
                    .unwrap();
            }
        });
    }
    let all = Pset::all(hosts * ranks_per_host);
    while job.ranks != all {
        job.listen(prism_cli::job::TICK);
    }
    let request =
        Request::Ask { who: Default::default(), scope: Default::default(), question: Question::Frame };
    let round = |_| {
        let start = Instant::now();
        let reply = job.ask(&all, &request).unwrap();
        assert_eq!(
            reply.iter().map(|(members, _)| members.ranks().len()).collect::<Vec<_>>(),
            [hosts.into(), all.len() - u64::from(hosts)]
        );
        start.elapsed().as_secs_f64() * 1e3
    };
    (0..20).map(round).fold(f64::INFINITY, f64::min)
}

pub fn folding() -> Vec<Comparison> {
    let large = fold_milliseconds(200, 500);
    vec![
        compare(
            "Folding the answers of 100,000 / 2,000 ranks, both on 200 hosts",
            [large, fold_milliseconds(200, 10)],
            "ms",
            Some(1.5),
        ),
        compare(
            "Folding the answers of 100,000 ranks on 200 / on 20 hosts",
            [large, fold_milliseconds(20, 5000)],
            "ms",
            None,
        ),
    ]
}
