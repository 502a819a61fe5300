//! Compares all that the interposer assumes with each MPI's real header.

#[path = "../../common/interposer/table.rs"]
mod table;

use prism_mpi_abi::{Abi, Constants, MatchingConstants};
use prism_tests::{Mpi, Sandbox, test_on};
use regex::Regex;
use std::cell::RefCell;
use std::collections::BTreeMap;

test_on!(every: constants_match_the_header, routines_match_the_header);

fn constants_match_the_header(mpi: Mpi) {
    let abi = match mpi {
        Mpi::OpenMpi4 | Mpi::OpenMpi5 => Abi::OpenMpi,
        Mpi::Mpich4 | Mpi::Mpich5 => Abi::Mpich,
        Mpi::StandardAbi => Abi::Standard,
    };
    let symbols = RefCell::new(Vec::new());
    let number = |name: &std::ffi::CStr| {
        symbols.borrow_mut().push(format!("&{}", name.to_str().unwrap()));
        Some(symbols.borrow().len() - 1)
    };
    let Constants {
        handle_size,
        status_size,
        status_error_offset,
        status_ignore,
        in_place,
        proc_null,
        root,
        err_in_status,
        cart,
        graph,
        comm_world,
        byte,
        datatype_null,
        no_op,
    } = Constants::of(abi, number).unwrap();

    let matching = MatchingConstants::of(abi, number).unwrap();

    let mut facts: Vec<(String, String)> = Vec::new();
    let mut fact = |expression: &str, value: i64| facts.push((expression.to_owned(), value.to_string()));
    for handle in ["Comm", "Datatype", "Group", "Op", "Request"] {
        fact(&format!("sizeof(MPI_{handle})"), handle_size as i64);
    }
    fact("offsetof(MPI_Status, MPI_SOURCE)", matching.status_source_offset as i64);
    fact("offsetof(MPI_Status, MPI_TAG)", matching.status_source_offset as i64 + 4);
    fact(
        "MPI_THREAD_MULTIPLE > MPI_THREAD_SERIALIZED && MPI_MAX_ERROR_STRING < 2048 && MPI_MAX_OBJECT_NAME < 2048",
        1,
    );
    fact("sizeof(MPI_Count)", 8);
    fact("sizeof(MPI_Status)", status_size as i64);
    fact("offsetof(MPI_Status, MPI_ERROR)", status_error_offset as i64);
    fact("MPI_STATUS_IGNORE", status_ignore as i64);
    fact("MPI_STATUSES_IGNORE", status_ignore as i64);
    fact("MPI_IN_PLACE", in_place as i64);
    fact("MPI_SUCCESS == 0 && MPI_UNDEFINED < 0 && MPI_MAX_LIBRARY_VERSION_STRING <= 8192", 1);
    for (name, value) in [
        ("PROC_NULL", proc_null),
        ("ANY_SOURCE", matching.any_source),
        ("ANY_TAG", matching.any_tag),
        ("THREAD_SERIALIZED", matching.thread_serialized),
        ("ROOT", root),
        ("ERR_IN_STATUS", err_in_status),
        ("CART", cart),
        ("GRAPH", graph),
    ] {
        fact(&format!("MPI_{name}"), value.into());
    }
    for (name, handle) in [
        ("COMM_WORLD", comm_world),
        ("BYTE", byte),
        ("DATATYPE_NULL", datatype_null),
        ("NO_OP", no_op),
        ("COMM_SELF", matching.comm_self),
        ("COMM_NULL", matching.comm_null),
        ("REQUEST_NULL", matching.request_null),
        ("ERRORS_ARE_FATAL", matching.errors_are_fatal),
        ("INFO_NULL", matching.info_null),
    ] {
        facts.push((
            format!("MPI_{name}"),
            symbols.borrow().get(handle.0).cloned().unwrap_or(handle.0.to_string()),
        ));
    }

    let checks: String = facts
        .iter()
        .map(|(name, value)| format!("if ((long)({name}) != (long)({value})) puts(\"{name}\");\n"))
        .collect();
    let sandbox = Sandbox::new(mpi);
    let source = format!(
        "#include <mpi.h>\n#include <stddef.h>\n#include <stdio.h>\nint main(void) {{\n{checks}puts(\"checked\"); }}"
    );
    std::fs::write(sandbox.path("facts.c"), source).unwrap();
    assert_eq!(sandbox.ok("$MPICC facts.c && ./a.out"), "checked\n");
}

/// The types of each routine's parameters, without names and spaces, and with `*` for `[]`.
fn prototypes(mpi: Mpi) -> BTreeMap<String, Vec<String>> {
    let header = Sandbox::new(mpi).ok("echo '#include <mpi.h>' | $MPICC -E -P -x c -");
    let parameter = Regex::new(r"^\s*(?:const\s+)?([\w.]+)\s*(?:const\s*)?(\**)\s*\w*\s*(\[)?").unwrap();
    let kind = |text: &str| {
        let parts = parameter.captures(text).unwrap();
        format!("{}{}{}", &parts[1], &parts[2], parts.get(3).map_or("", |_| "*"))
    };
    let prototype = Regex::new(r"\bint\s+MPI_(\w+)\s*\(([^)]*)\)").unwrap();
    let kinds = |list: &str| list.split(',').map(kind).filter(|kind| kind != "void").collect();
    prototype.captures_iter(&header).map(|found| (found[1].to_owned(), kinds(&found[2]))).collect()
}

fn routines_match_the_header(mpi: Mpi) {
    let mut prototypes = prototypes(mpi);
    let mut checked = 0;
    for routine in table::routines().into_iter().filter(|routine| routine.prefix == "MPI") {
        let Some(kinds) = prototypes.remove(&routine.name) else {
            assert_ne!(mpi, Mpi::Mpich5, "no header has MPI_{}", routine.name);
            continue;
        };
        assert_eq!(kinds.len(), routine.parameters.len(), "MPI_{}", routine.name);
        let is_large =
            routine.name.ends_with("_c") || routine.parameters.iter().any(|name| name == "partitions");
        let count = if is_large { "MPI_Count" } else { "int" };
        for (name, kind) in routine.parameters.iter().zip(&kinds) {
            let assumed = match name.as_str() {
                "count" | "sendcount" | "recvcount" => count,
                "sendcounts" | "recvcounts" => &format!("{count}*"),
                "type" | "sendtype" | "recvtype" => "MPI_Datatype",
                "sendtypes" | "recvtypes" | "freedtype" => "MPI_Datatype*",
                "partitions" | "dest" | "source" | "root" | "incount" | "level" | "tag" | "sendtag"
                | "recvtag" => "int",
                "outcount" | "index" | "flag" => "int*",
                "sendbuf" | "recvbuf" => "void*",
                "request" | "requests" => "MPI_Request*",
                "stringtag" => "char*",
                "op" => "MPI_Op",
                "comm" => "MPI_Comm",
                "freed" | "new" => "MPI_Comm*",
                "status" => "MPI_Status*",
                "session" => "MPI_Session*",
                _ => continue,
            };
            assert_eq!(kind, assumed, "{name} of MPI_{} ({})", routine.name, routine.role);
        }
        checked += 1;
    }
    assert!(checked > 180, "{checked}");

    // Whatever makes a request, a communicator, a window or a file, or fills a status, must be in the table.
    let local =
        Regex::new("^(Status_|Get_count|Get_elements|Test_cancelled|Grequest_start|Comm_get_parent|T_)")
            .unwrap();
    let makes = |kind: &String| {
        ["Request", "Comm", "Win", "File", "Status"].iter().any(|made| *kind == format!("MPI_{made}*"))
    };
    prototypes.retain(|name, kinds| kinds.iter().any(makes) && !local.is_match(name));
    assert_eq!(prototypes, BTreeMap::new());
}
