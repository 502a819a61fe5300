//! Arrays as `.npy` files, Matrix Market files and text tables.
//!
//! Every reader is a stream and holds a line at most, so that the caller can deal an array out to
//! other processes as it arrives. Nothing is allocated on a header's word alone.

mod lines;
pub mod matrix_market;
pub mod npy;
mod number;
mod stream;
pub mod table;

pub use lines::Lines;
pub use number::Number;
pub use stream::{Format, Stream};

/// The caller adds the name of the file.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("{0}")]
    Malformed(String),
    #[error("line {line}: {cause}")]
    AtLine { line: u64, cause: String },
}

pub type Result<T> = std::result::Result<T, Error>;

/// A file's text in a message: quoted, harmless to a terminal, and short.
fn quoted(text: &str) -> String {
    let start: String = text.chars().take(40).collect();
    format!("{start:?}{}", if start.len() < text.len() { "..." } else { "" })
}
