//! Files that are written whole or not at all.

use anyhow::{Context, Result};
use prism_files::Draft;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

/// Writes under a temporary name and then renames, so that a failure leaves what was at `path`.
pub fn write_whole(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> Result<()>) -> Result<()> {
    // A link is followed, and a device or a pipe must not be replaced.
    let target = path.canonicalize().unwrap_or(path.to_owned());
    let fill = |file: File| {
        let mut file = BufWriter::new(file);
        write(&mut file)?;
        anyhow::Ok(file.flush()?)
    };
    let attempt = || {
        let old = target.metadata().ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return fill(File::create(&target)?);
        }
        let draft = Draft::new(&target, &[])?;
        fill(draft.file().try_clone()?)?;
        // Some file systems have no permissions.
        let _ = old.map(|old| draft.file().set_permissions(old.permissions()));
        Ok(draft.replace(&target)?)
    };
    attempt().with_context(|| path.display().to_string())
}
