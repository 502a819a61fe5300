//! Signals by name.

use anyhow::{Context, Result};
use nix::sys::signal::Signal;

pub const ALL: std::ops::RangeInclusive<i32> = 1..=64;

pub fn name(signal: i32) -> String {
    match (Signal::try_from(signal), signal - libc::SIGRTMIN()) {
        (Ok(known), _) => known.as_str().to_owned(),
        (_, 0) => "SIGRTMIN".to_owned(),
        (_, above @ 1..) => format!("SIGRTMIN+{above}"),
        _ => format!("SIG{signal}"),
    }
}

/// A number, or a name in either case, with or without `SIG`.
pub fn parse(text: &str) -> Result<i32> {
    let upper = text.to_uppercase();
    let bare = upper.strip_prefix("SIG").unwrap_or(&upper);
    let found = ALL.into_iter().find(|&signal| name(signal)[3..] == *bare || signal.to_string() == bare);
    found.with_context(|| format!("{text} is not a signal"))
}
