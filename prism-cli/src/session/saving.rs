//! Values in files: `varsave`, and what `varfile` must be told.

use super::Session;
use super::table::Call;
use crate::protocol::{Item, Question};
use anyhow::{Context, Result, ensure};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use std::io::Write;
use std::sync::LazyLock;

impl Session {
    /// An agent has another working directory, and does not know the job's size.
    pub(super) fn with_files_placed(&self, expression: &str) -> String {
        static CALL: LazyLock<Option<regex::Regex>> =
            LazyLock::new(|| regex::Regex::new(r#"(?i)\bvarfile *\( *["']([^"']*)["'] *\)"#).ok());
        let size = self.job.as_ref().filter(|_| !self.is_single()).map(|job| job.ranks.len());
        let placed = |found: &regex::Captures| {
            let path = std::path::absolute(&found[1]).unwrap_or_default();
            format!(
                "varfile(\"{}\"{})",
                path.display(),
                size.map_or(String::new(), |size| format!(", $rank, {size}"))
            )
        };
        CALL.as_ref().map_or(expression.to_owned(), |call| call.replace_all(expression, placed).into_owned())
    }

    pub(super) fn varsave(&mut self, call: Call) -> Result<()> {
        let parts = call.text.strip_prefix('"').and_then(|text| text.split_once('"'));
        let (path, expression) = parts.context("write varsave \"FILE\" EXPRESSION")?;
        let members = self.members(call.pset)?;
        ensure!(members.has_only_processes(), "varsave takes a set of whole processes");
        let (mut parts, mut errors, mut layouts) = (Vec::new(), Vec::new(), Vec::new());
        for (members, outcome) in self.ask(&members, Question::Export(self.expand(expression.trim())))? {
            match outcome {
                Ok(Item::Array(layout, data)) => {
                    layouts.push(layout);
                    parts.push((members.ranks(), STANDARD.decode(data)?));
                }
                outcome => errors.push((members, outcome)),
            }
        }
        self.check(errors)?;
        layouts.dedup();
        ensure!(layouts.len() == 1, "the shape or the type is not the same in all the processes");
        let (ranks, temporary) = (members.ranks(), format!("{path}.{}.tmp", std::process::id()));
        let write = || {
            let mut file = std::fs::File::create_new(&temporary)?;
            file.write_all(&layouts[0].header((!self.is_single()).then(|| ranks.len())))?;
            for rank in ranks.iter() {
                let part = parts.iter().find(|(ranks, _)| ranks.contains(rank));
                file.write_all(
                    &part.ok_or_else(|| std::io::Error::other(format!("process {rank} did not answer")))?.1,
                )?;
            }
            std::fs::rename(&temporary, path)
        };
        write().inspect_err(|_| drop(std::fs::remove_file(&temporary))).with_context(|| path.to_owned())
    }
}
