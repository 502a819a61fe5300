//! `make bench`: each figure beside its peer's, from one run. Arguments choose groups by name.

mod advice;
mod arrays;
mod debugger;
mod hangs;
mod lammps;
mod measure;
mod profiler;
mod sampler;

/// One comparison. A smaller ratio is better.
pub struct Comparison {
    pub what: String,
    pub ours: f64,
    pub peer: f64,
    pub unit: &'static str,
    pub target: Option<f64>,
}

type Group = (&'static str, fn() -> Vec<Comparison>);

const GROUPS: &[Group] = &[
    ("call", profiler::cost_of_a_call),
    ("pingpong", profiler::ping_pong),
    ("lammps", profiler::lammps),
    ("memory", profiler::memory),
    ("scaling", profiler::scaling),
    ("sampling", sampler::lammps),
    ("interruptions", sampler::interruptions),
    ("tracing", sampler::tracing),
    ("page", sampler::page),
    ("advice-openmpi", advice::on_open_mpi),
    ("advice-mpich", advice::on_mpich),
    ("attach", debugger::attach),
    ("launch", debugger::launch),
    ("condition", debugger::false_condition),
    ("sum", debugger::large_sum),
    ("picture", debugger::pictures),
    ("startup", debugger::start_up),
    ("folding", debugger::folding),
    ("batch", hangs::batch),
    ("analysis", hangs::analysis),
    ("matmul", arrays::multiply),
    ("lu", arrays::lu),
    ("cholesky", arrays::cholesky),
    ("trans", arrays::transpose),
    ("advise", arrays::advice),
    ("traffic", arrays::traffic),
    ("footprint", arrays::footprint),
    ("fft", arrays::fourier),
    ("lsq", arrays::least_squares),
    ("spectra", arrays::spectra),
    ("band", arrays::banded),
    ("sparse", arrays::sparse),
    ("sort", arrays::sort),
];

fn main() {
    let chosen: Vec<String> = std::env::args().skip(1).collect();
    println!("{:<68} {:>9} {:>9} {:<4} {:>6}  target", "A / B", "A", "B", "", "ratio");
    for (_, measure) in
        GROUPS.iter().filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|word| word == name))
    {
        for Comparison { what, ours, peer, unit, target } in measure() {
            let ratio = ours / peer;
            let verdict = target.map_or(String::new(), |most| {
                format!("at most {most}: {}", if ratio <= most { "met" } else { "MISSED" })
            });
            println!("{what:<68} {ours:>9.2} {peer:>9.2} {unit:<4} {ratio:>6.3}  {verdict}");
        }
    }
}
