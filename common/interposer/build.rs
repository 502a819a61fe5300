//! Turns `routines.txt` into the table of routines and one exported entry point for each name.

mod table;

use std::fmt::Write;
use table::Routine;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=routines.txt");
    let routines = table::routines();

    let mut table = format!("pub const ROUTINE_COUNT: usize = {};\n", routines.len());
    table += "pub static ROUTINES: [Routine; ROUTINE_COUNT] = [\n";
    let mut entries = String::new();
    for (number, Routine { prefix, name, role, parameters }) in routines.iter().enumerate() {
        let role = role.replace('(', "(Pattern::");
        writeln!(table, "Routine::new(\"{prefix}_{name}\", Role::{role}, &{parameters:?}),")?;
        writeln!(
            entries,
            "entry_point!({prefix}_{name}, {}); entry_point!(P{prefix}_{name}, {});",
            2 * number,
            2 * number + 1
        )?;
    }
    let out = std::path::PathBuf::from(std::env::var_os("OUT_DIR").ok_or("cargo did not set OUT_DIR")?);
    std::fs::write(out.join("routines.rs"), table + "];\n")?;
    std::fs::write(out.join("entry_points.rs"), entries)?;
    Ok(())
}
