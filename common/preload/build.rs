//! Builds the interposer, so that its bytes can be part of the tools.
//!
//! `cargo install` copies only binaries, and stable Cargo cannot depend on a shared library as a
//! file. So this runs Cargo again, in a target directory of its own.

use std::env;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;

fn main() -> Result<(), Box<dyn Error>> {
    let workspace = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("../..");
    for input in [
        "Cargo.toml",
        "Cargo.lock",
        "common/files",
        "common/tracking",
        "common/interposer",
        "common/launcher",
        "common/mpi-abi",
        "common/profile/src",
        "common/pset/src",
        "common/sampler",
    ] {
        println!("cargo::rerun-if-changed={}", workspace.join(input).display());
    }
    // OUT_DIR is TARGET/PROFILE/build/CRATE/out. All profiles share the one build.
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let target_directory =
        out.ancestors().nth(4).ok_or("OUT_DIR is not inside a target directory")?.join("preload");
    let target = env::var("TARGET")?;
    let status = Command::new(env::var("CARGO")?)
        .args([
            "build",
            "--locked",
            "--package=prism-interposer",
            "--profile=interposer",
            "--target",
            &target,
            "--target-dir",
        ])
        .arg(&target_directory)
        .current_dir(&workspace)
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .env_remove("CARGO_BUILD_BUILD_DIR")
        .status()?;
    if !status.success() {
        return Err("the interposer did not build".into());
    }
    std::fs::copy(
        target_directory.join(target).join("interposer/libprism_interposer.so"),
        out.join("interposer.so"),
    )?;
    Ok(())
}
