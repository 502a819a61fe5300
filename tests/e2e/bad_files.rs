//! Files that are missing, cut, damaged, foreign or from the future.

use prism_profile::read::DataFile;
use prism_tests::{Sandbox, synthetic};

fn job(finishes: bool) -> Sandbox {
    let sandbox = Sandbox::default();
    synthetic::Job { size: 3, steps: 10, step_nanoseconds: 1_000_000, finishes }.write(&sandbox.path(""));
    sandbox.ok("ln -s mpprof.data.* data");
    sandbox
}

#[test]
fn a_bad_data_file_is_named_and_the_others_are_reported() {
    for (damage, cause) in [
        ("rm data/rank.1", "missing"),
        ("truncate -s 500 data/rank.1", "cut short"),
        ("truncate -s 0 data/rank.1", "cut short"),
        ("printf X | dd of=data/rank.1 bs=1 seek=700 conv=notrunc", "damaged"),
        ("echo hello >data/rank.1", "not an mpprof data file"),
        ("cp data/rank.0 data/rank.1", "another job or rank"),
        ("rm data/rank.1; mkfifo data/rank.1", "not a regular file"),
        ("printf '\\x09' | dd of=data/rank.1 bs=1 seek=8 conv=notrunc", "format version 9"),
    ] {
        let sandbox = job(true);
        sandbox.ok(damage);
        let report = sandbox.fails("mpprof mpprof.index.*", 1, cause);
        assert!(
            report.stderr.contains("/rank.1: ") && report.stdout.contains("2 processes of a 3-process job"),
            "{report:?}"
        );
        assert_eq!(
            sandbox.fails("mpdump --csv --table ranks mpprof.index.* | cut -d, -f1", 1, cause).stdout,
            "rank\n0\n2\n"
        );
    }
}

#[test]
fn what_is_not_an_index_is_refused_in_one_line() {
    let sandbox = job(true);
    sandbox.ok("sed '1s/ 1/ 2/' mpprof.index.* >newer; head -c 40 mpprof.index.* >cut; sed 's,^job .*,job ../..,' mpprof.index.* >escapes");
    for (file, cause) in [
        ("/bin/ls", "not an mpprof index"),
        ("/dev/zero", "not a regular file"),
        (".", "Is a directory"),
        ("absent", "No such file"),
        ("newer", "format version 2"),
        ("cut", "damaged"),
        ("escapes", "damaged"),
    ] {
        for tool in ["mpprof", "mpprof -r", "mpdump"] {
            let output = sandbox.fails(&format!("{tool} {file}"), 1, cause);
            assert!(
                output.stdout.is_empty()
                    && output.stderr.lines().count() == 1
                    && output.stderr.contains(file),
                "{output:?}"
            );
        }
    }
    sandbox.fails("mpprof data/rank.0", 1, "this is one rank's data file");
}

fn counts(bytes: Vec<u8>) -> bool {
    DataFile::parse(bytes).and_then(|data| data.sealed(true).and(data.modules()).and(data.counts())).is_ok()
}

#[test]
fn every_cut_and_every_changed_byte_of_a_finished_file_is_found() {
    let whole = std::fs::read(job(true).path("data/rank.1")).unwrap();
    assert!(counts(whole.clone()));
    for at in 0..whole.len() {
        let mut changed = whole.clone();
        changed[at] ^= 1 << (at % 8);
        assert!(!counts(changed) && !counts(whole[..at].to_vec()), "byte {at}");
    }
}

#[test]
fn no_damage_to_a_killed_ranks_file_causes_a_panic() {
    let sandbox = job(false);
    let path = sandbox.path("data/rank.1");
    let whole = std::fs::read(&path).unwrap();
    assert!(counts(whole.clone()));
    let mut refused = 0;
    for at in (0..whole.len()).step_by(8).filter(|&at| at < 1200 || whole[at..at + 8] != [0; 8]) {
        for value in [0, 1 << 40, u64::MAX] {
            let changed = [&whole[..at], &value.to_le_bytes(), &whole[at + 8..]].concat();
            if counts(changed.clone()) {
                std::fs::write(&path, changed).unwrap();
                sandbox.ok("mpprof mpprof.index.* && mpdump mpprof.index.*");
            } else {
                refused += 1;
            }
        }
    }
    assert!(refused > 300, "{refused}");
}
