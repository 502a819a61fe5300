//! A stretch of numbers in which one pattern of members repeats.

use std::ops::Range;

/// The members are `start + k * period + offset`, below `end`, for each offset in `pattern`.
#[derive(Clone, Debug)]
pub(crate) struct Stretch {
    pub start: u64,
    pub end: u64,
    pub period: u64,
    /// Ascending, not empty, and no two ranges touch.
    pub pattern: Vec<Range<u64>>,
}

impl Stretch {
    pub fn strided(span: Range<u64>, stride: u64) -> Stretch {
        let pattern = std::iter::once(0..1).collect();
        Stretch { start: span.start, end: span.end, period: stride, pattern }
    }

    pub fn is_solid(&self) -> bool {
        self.period == 1
    }

    /// Members in each whole period.
    pub fn density(&self) -> u64 {
        self.pattern.iter().map(|run| run.end - run.start).sum()
    }

    pub fn len(&self) -> u64 {
        let width = self.end - self.start;
        let tail = self.runs(self.end - width % self.period..self.end);
        width / self.period * self.density() + tail.map(|run| run.end - run.start).sum::<u64>()
    }

    /// The runs of consecutive members within `window`, which lies inside the stretch.
    pub fn runs(&self, window: Range<u64>) -> impl Iterator<Item = Range<u64>> + '_ {
        let Range { start, end } = window;
        let phase = (start - self.start) % self.period;
        let mut base = start - phase;
        let mut next = self.pattern.partition_point(|run| run.end <= phase);
        let mut done = start >= end;
        std::iter::from_fn(move || {
            if done {
                return None;
            }
            if self.is_solid() {
                done = true;
                return Some(start..end);
            }
            if next == self.pattern.len() {
                (base, next) = (base + self.period, 0);
            }
            let offsets = &self.pattern[next];
            next += 1;
            let run = (base + offsets.start).max(start)..(base + offsets.end).min(end);
            done = run.is_empty();
            (!done).then_some(run)
        })
    }

    /// The numbers in `window` that `keep` accepts, given whether each side has them.
    /// One common period is worked out, however often it repeats.
    pub fn combine(
        sides: [Option<&Stretch>; 2],
        window: Range<u64>,
        keep: impl Fn(bool, bool) -> bool,
    ) -> Option<Stretch> {
        let [left, right] = sides.map(|side| side.map_or(1, |stretch| stretch.period));
        let common = (left / gcd(left, right)).saturating_mul(right);
        let period = common.min(window.end - window.start);
        let sample = window.start..window.start + period;

        let mut runs = sides.map(|side| side.into_iter().flat_map(|s| s.runs(sample.clone())).peekable());
        let mut pattern: Vec<Range<u64>> = Vec::new();
        let mut at = sample.start;
        while at < sample.end {
            let mut until = sample.end;
            let [in_left, in_right] = runs.each_mut().map(|runs| {
                runs.next_if(|run| run.end <= at);
                let Some(run) = runs.peek() else { return false };
                let inside = run.start <= at;
                until = until.min(if inside { run.end } else { run.start });
                inside
            });
            if keep(in_left, in_right) {
                let offsets = at - sample.start..until - sample.start;
                match pattern.last_mut() {
                    Some(last) if last.end == offsets.start => last.end = offsets.end,
                    _ => pattern.push(offsets),
                }
            }
            at = until;
        }

        let first = pattern.first()?.clone();
        Some(if first == (0..period) {
            Stretch::strided(window, 1)
        } else {
            Stretch { start: window.start, end: window.end, period, pattern }
        })
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
