use prism_pset::{Expression, Pset, Rank};
use proptest::prelude::*;
use std::collections::BTreeSet;

fn eval(text: &str) -> Pset {
    text.parse::<Expression>().unwrap().finite().unwrap().clone()
}

#[test]
fn sets_are_written_in_their_shortest_usual_form() {
    for (text, written) in [
        ("0:7 - 3", "0:2,4:7"),
        ("0, 1, 3:5, 8", "0:1,3:5,8"),
        ("0:2 + 8:10", "0:2,8:10"),
        ("1:32:2", "1:31:2"),
        ("0,2,4", "0,2,4"),
        ("0,2,4,6,7", "0,2,4,6:7"),
        ("0,3,5,7,9", "0,3:9:2"),
        ("0:8:2 | 1:9:2", "0:9"),
        ("3 - 3", "nil"),
        ("0:3 + 4:7 & 2:5", "2:5"),
        ("0:3 + (4:7 && 2:5)", "0:5"),
        ("0:7 - 1,2", "0,3:7"),
        ("0:7 * !0,1", "2:7"),
        ("0 || 2147483647", "0,2147483647"),
    ] {
        assert_eq!(eval(text).to_string(), written, "{text}");
    }
}

#[test]
fn huge_sets_cost_what_their_ranges_cost() {
    assert_eq!(eval("0:1999999999 - 0:1999999999:2").to_string(), "1:1999999999:2");
    assert_eq!(eval("0:1999999999:2 & 0:1999999999:3").to_string(), "0:1999999998:6");
    let either = eval("0:1799999999:2 + 0:1799999999:3");
    assert_eq!(either.len(), 900_000_000 + 600_000_000 - 300_000_000);
    assert!(either.to_string().len() < 100);
    assert_eq!(eval(&either.to_string()), either);
}

#[test]
fn a_complement_needs_a_size() {
    let others: Expression = "!0".parse().unwrap();
    assert!(others.finite().is_none());
    assert_eq!(others.within(4).to_string(), "1:3");
}

#[test]
fn errors_name_the_place_and_the_cause() {
    for (text, message) in [
        ("", "column 1: expected a rank"),
        ("0:", "column 3: expected a number, found the end"),
        ("1, 5:2", "column 4: the range 5:2 runs backwards"),
        ("0:4:0", "stride must be at least 1"),
        ("(0", "expected `)`"),
        ("0 1", "column 3: expected `,`"),
        ("2147483648", "is not a rank"),
        ("odd", "no set is named \"odd\""),
        (&"(".repeat(100_000), "nest at most"),
        (&"!".repeat(100_000), "nest at most"),
    ] {
        let error = text.parse::<Expression>().unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

/// An expression, with its members worked out one by one.
fn expression(size: u32) -> impl Strategy<Value = (String, BTreeSet<u32>)> {
    let range = (0..size, 0..size, 1..8usize).prop_map(|(a, b, stride)| {
        let (first, last) = (a.min(b), a.max(b));
        (format!("{first}:{last}:{stride}"), (first..=last).step_by(stride).collect())
    });
    range.prop_recursive(4, 16, 2, move |inner| {
        (inner.clone(), 0..4, inner).prop_map(move |((left, a), operator, (right, b))| match operator {
            0 => (format!("{left} + ({right})"), &a | &b),
            1 => (format!("{left} - ({right})"), &a - &b),
            2 => (format!("{left} & ({right})"), &a & &b),
            _ => (format!("!({left})"), &(0..size).collect::<BTreeSet<_>>() - &a),
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 600,
        ..ProptestConfig::default()
    })]

    #[test]
    fn agrees_with_a_plain_set((size, (text, members)) in prop_oneof![Just(40), Just(5000)].prop_flat_map(|n| (Just(n), expression(n)))) {
        let set = text.parse::<Expression>().unwrap().within(size);
        prop_assert!(set.iter().map(|rank| rank.0).eq(members.iter().copied()));
        prop_assert_eq!(set.len(), members.len() as u64);
        prop_assert!((0..size).all(|rank| set.contains(Rank(rank)) == members.contains(&rank)));
        prop_assert!(eval(&set.to_string()).iter().eq(set.iter()));
        if size == 40 {
            let listed: Pset = members.into_iter().map(Rank).collect();
            prop_assert_eq!(listed.to_string(), set.to_string());
        }
    }

    #[test]
    fn no_text_panics(text in "[-0-9:,+&|*!() a{é]{0,24}") {
        if let Ok(expression) = text.parse::<Expression>() {
            let set = expression.within(1000);
            prop_assert_eq!(eval(&set.to_string()), set);
        }
    }
}
