//! `--type`, for the commands that take arrays of any type. It may lose precision, and nothing else.

use crate::files::Job;
use anyhow::Result;
use s3l::io::Source;
use s3l::{Array, ElementType, Entries, holds, require};

/// The type to change to. `all_fit` says whether this rank's elements of the file `name` fit one.
fn asked(
    job: &Job,
    name: &str,
    own: ElementType,
    all_fit: impl FnOnce(ElementType) -> bool,
) -> Result<ElementType> {
    let element = job.options.element.unwrap_or(own);
    require!(
        element == own || job.world.all(all_fit(element)),
        Type,
        "{name} has elements that {element} cannot hold"
    );
    Ok(element)
}

pub fn as_asked(job: &Job, name: &str, a: Array) -> Result<Array> {
    let element = asked(job, name, a.element(), |element| a.unfit_for(element).is_none())?;
    Ok(a.into_type(element)?)
}

/// In blocks.
pub fn load_as_asked(job: &Job, source: Source) -> Result<Array> {
    let (name, element, layout) = (source.name.clone(), source.element, job.blocked(&source.shape));
    as_asked(job, &name, job.load(source, element, layout)?)
}

/// For a sparse file.
pub fn entries_as_asked(job: &Job, source: Source) -> Result<Entries> {
    let (name, own) = (source.name.clone(), source.element);
    job.progress.stage(&format!("reading {name}"));
    let entries = source.read_entries(own)?;
    let element = asked(job, &name, own, |element| entries.values().all(|old| holds(element, old)))?;
    Ok(entries.map(element, |number| number))
}
