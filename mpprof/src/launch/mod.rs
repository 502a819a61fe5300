//! Gets the interposer into a job's ranks: `mpprof run`, `mpprof env`, `mpprof start-rank` and `collect`.

pub mod collect;
mod command_line;
mod supervise;

use anyhow::{Context, Result};
use prism_cli_conventions::{WrongCall, note, shell_word};
use prism_profile::experiment::{Head, Plan};
use prism_profile::index::{INDEX_PREFIX, Index};
use prism_profile::settings;
use std::ffi::OsString;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

const PRELOAD: &str = "LD_PRELOAD";

fn preload(interposer: &Path) -> OsString {
    prism_preload::added_to(&std::env::var_os(PRELOAD).unwrap_or_default(), interposer)
}

/// The variables that load the interposer. With these alone it stays idle.
fn loading_variables(interposer: &Path) -> Result<Vec<(&'static str, OsString)>> {
    let agent = format!("{} start-rank", prism_preload::tool()?.display());
    Ok(vec![(PRELOAD, preload(interposer)), (settings::RANK_AGENT, agent.into())])
}

pub fn print_environment(csh: bool) -> Result<()> {
    let mut out = std::io::stdout().lock();
    for (name, value) in loading_variables(&prism_preload::interposer()?)? {
        let value = shell_word(value.to_str().with_context(|| format!("{name} is not valid UTF-8"))?);
        // The semicolons keep the commands apart when `eval` is given them as one line.
        if csh {
            writeln!(out, "setenv {name} {};", value.replace('!', r"\!"))
        } else {
            writeln!(out, "export {name}={value};")
        }?;
    }
    Ok(())
}

/// Ends as the launcher does. With a plan, the ranks are sampled too.
pub fn run(launch: &[OsString], sampling: Option<Plan>) -> Result<()> {
    for variable in [settings::INTERVAL, settings::PUBLISH, settings::SAMPLE] {
        settings::duration(variable).map_err(|error| WrongCall(error.to_string()))?;
    }
    let interposer = prism_preload::interposer()?;
    let run = prism_files::random_number().max(1);
    let index_directory = settings::directory(settings::INDEX_DIRECTORY).unwrap_or_default();
    let mut variables = loading_variables(&interposer)?;
    variables.extend([(settings::PROFILE, "1".into()), (settings::RUN, run.to_string().into())]);
    if let Some(Plan { interval, trace_limit }) = sampling {
        variables.push((settings::SAMPLE, interval.as_secs_f64().to_string().into()));
        variables.push((settings::TRACE, trace_limit.to_string().into()));
    }
    // Ranks may start in other directories than this one.
    let data_directory =
        settings::directory(settings::DATA_DIRECTORY).map(|path| (settings::DATA_DIRECTORY, path));
    for (variable, path) in
        data_directory.into_iter().chain([(settings::INDEX_DIRECTORY, index_directory.clone())])
    {
        variables.push((
            variable,
            std::path::absolute(Path::new(".").join(path)).context("the working directory")?.into(),
        ));
    }

    let mender = command_line::Mender::new(&interposer, variables.iter().map(|(name, _)| *name));
    let words = mender.command_line(launch);
    // This is how `#SBATCH --export=NONE` reaches the script's `srun`.
    variables.extend(
        std::env::var_os("SLURM_EXPORT_ENV").map(|list| ("SLURM_EXPORT_ENV", mender.export_list(&list))),
    );
    let status = supervise::run(Command::new(&words[0]).args(&words[1..]).envs(variables))?;
    let indexes = indexes_of(run, &index_directory);
    // Under a launcher there is one of us for each rank, and the one whose rank made the index speaks.
    if indexes.is_empty() && !prism_launcher::Environment::own().is_rank() {
        note(
            "no profile has been written. If the job did get past MPI_Init, with an MPI that is a shared library, \
             then its ranks did not get mpprof's environment: put `mpprof run` just before the program instead",
        );
    }
    indexes.iter().for_each(|index| note(format_args!("the profile is {}", index.display())));
    indexes.iter().filter(|_| sampling.is_some()).filter_map(|index| first_experiment(index)).for_each(
        |path| note(format_args!("the samples are in {} and the like, one for each rank", path.display())),
    );
    supervise::exit_as(status)
}

fn first_experiment(index: &Path) -> Option<PathBuf> {
    let job = prism_profile_query::Job::open(index).ok()?;
    let link = job.files.iter().find_map(|(&rank, path)| job.read(rank, path).ok())?.process.experiment?;
    Some(index.with_file_name(link.path.file_name()?)).filter(|path| Head::read(path).is_ok())
}

fn indexes_of(run: u64, directory: &Path) -> Vec<PathBuf> {
    let entries = Path::new(".").join(directory).read_dir().into_iter().flatten().flatten();
    let names = entries
        .map(|entry| entry.file_name())
        .filter(|name| name.to_string_lossy().starts_with(INDEX_PREFIX));
    let mut indexes: Vec<PathBuf> = names.map(|name| directory.join(name)).collect();
    indexes.retain(|path| Index::read_head(path).is_ok_and(|index| index.run == run));
    indexes.sort();
    indexes
}

/// Becomes a rank of an Open MPI job, with the settings that travelled under names beginning `OMPI_`.
pub fn start_rank(program: &[OsString]) -> Result<()> {
    // Open MPI also looks for a bare name where `--path` says, before PATH, and in the working directory, after it.
    let chosen =
        std::env::var_os("OMPI_exec_path").filter(|_| Path::new(&program[0]).parent() == Some(Path::new("")));
    let first = chosen.iter().flat_map(std::env::split_paths).map(|directory| directory.join(&program[0]));
    let paths = first.chain([PathBuf::from(&program[0]), Path::new(".").join(&program[0])]);
    let carried = std::env::vars_os().filter_map(|(name, value)| {
        Some((name.to_str()?.strip_prefix(settings::CARRIED)?.to_owned(), value))
    });
    let mut variables: Vec<_> = carried.filter(|(name, _)| std::env::var_os(name).is_none()).collect();
    match prism_preload::interposer() {
        Ok(interposer) => variables.push((PRELOAD.to_owned(), preload(&interposer))),
        Err(error) => prism_cli_conventions::warn(format_args!("{error:#}; this rank goes on unprofiled")),
    }
    let errors: Vec<_> = paths
        .map(|path| Command::new(path).arg0(&program[0]).args(&program[1..]).envs(variables.clone()).exec())
        .collect();
    let telling = errors.iter().find(|error| error.kind() != std::io::ErrorKind::NotFound);
    supervise::exit_unstarted(&program[0], telling.unwrap_or(&errors[0]))
}
