//! S3L: arrays spread over the ranks of an MPI job, and the numerical routines on them.
//!
//! One build runs on any MPI, and as one process with none. Any layout is accepted everywhere, a rank may
//! own nothing, no routine gathers an array on one rank, and an error is the same on every rank.
//!
//! ```
//! use s3l::{Array, ElementType, Lu, Session, cyclic_layout};
//!
//! let session = Session::start()?;
//! let world = session.world();
//! let a = Array::new(world, ElementType::Float64, cyclic_layout([100, 100], world.ranks()))?;
//! let b = Array::blocked(world, ElementType::Float64, &[100])?;
//! a.fill_random(1);
//! b.fill_random(2);
//! Lu::factor(&a)?.solve(&a, &b)?;
//! # Ok::<(), s3l::Error>(())
//! ```
//!
//! An array carries its element type as a value, and the public routines are not generic. So each algorithm
//! is compiled once for each type, here, however many libraries and tools use it.

mod array;
mod band;
pub mod blacs;
mod dense;
mod element;
mod error;
mod fourier;
pub mod io;
mod local;
mod moving;
mod pivots;
mod sort;
mod sparse;
mod spectral;
mod team;
mod wording;

pub use array::{Allocation, Array, Binary, Identity, LaggedFibonacci, Reduction, Unary};
pub use band::Band;
pub use dense::{
    Factor, Lu, Operator, Pivots, cyclic_layout, inner_product, inner_products, least_squares, multiply,
    tall_layout,
};
pub use dense::{check_cholesky_pivots, cholesky_factor, cholesky_in_place, cholesky_invert, cholesky_solve};
pub use element::{Element, Float, holds};
pub use error::{Error, ErrorKind, Result};
pub use fourier::{Direction, Fourier, autocorrelate, convolve, deconvolve, fourier_layout};
pub use num_complex::Complex;
pub use prism_array_io::Number;
pub use prism_layout::{Axis, ElementType, Layout, Major};
pub use sort::{Order, grade, sort};
pub use sparse::{Convergence, Entries, Method, Preconditioner, Settings, Sparse};
pub use spectral::{Eigen, Wanted, check_hermitian, svd};
pub use team::{Session, Team, fingerprint, is_launched, launcher_process, speaks_for_job, wait_for_speaker};
pub use wording::{bytes_text, ordinal, shape_text};
