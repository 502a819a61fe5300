//! Runs the commands that a page of the manual shows.

use crate::{Sandbox, repository};

/// What follows prism's prompt, if the line has one.
fn typed(line: &str) -> Option<&str> {
    Some(line.trim_start().strip_prefix("(prism")?.split_once(") ")?.1)
}

/// What `command` finds in the lines of one section of a page, a line each.
#[track_caller]
fn commands_in(page: &str, heading: &str, command: fn(&str) -> Option<&str>) -> String {
    let text = std::fs::read_to_string(repository().join(page)).unwrap();
    let section = text.split("\n## ").find(|section| section.starts_with(heading)).unwrap();
    let commands: String = section.lines().filter_map(command).map(|line| format!("{line}\n")).collect();
    assert!(!commands.is_empty(), "{page} has no commands under {heading}");
    commands
}

/// The commands at prism's prompt.
#[track_caller]
pub fn typed_in(page: &str, heading: &str) -> String {
    commands_in(page, heading, typed)
}

/// The lines that are set off by their indent.
#[track_caller]
pub fn shown_in(page: &str, heading: &str) -> String {
    commands_in(page, heading, |line| line.strip_prefix("    "))
}

/// Each command, with the lines that it must print. What is typed at prism's prompt becomes its options.
fn commands_of(page: &str) -> Vec<(String, Vec<String>)> {
    let (text, mut commands) =
        (std::fs::read_to_string(repository().join(page)).unwrap(), Vec::<(_, Vec<_>)>::new());
    for line in
        text.split("```console\n").skip(1).flat_map(|block| block.split("```").next().unwrap().lines())
    {
        match (line.strip_prefix("$ "), typed(line)) {
            (Some(command), _) => commands.push((command.to_owned(), Vec::new())),
            (_, Some(typed)) => commands.last_mut().unwrap().0 += &format!(" -c '{typed}'"),
            _ => commands.last_mut().unwrap().1.push(line.to_owned()),
        }
    }
    commands
}

/// `...` stands for any text. On a line of its own it stands for any number of lines.
fn matches(printed: &str, shown: &[String]) -> bool {
    let pattern: String =
        shown.iter().map(|line| if line == "..." { line.clone() } else { format!("{line}\n") }).collect();
    let mut pieces: Vec<&str> = pattern.split("...").collect();
    let first = pieces.remove(0);
    let (Some(rest), Some(last)) = (printed.strip_prefix(first), pieces.pop()) else {
        return printed == pattern;
    };
    pieces
        .iter()
        .try_fold(rest, |rest, piece| Some(rest.split_once(piece)?.1))
        .is_some_and(|rest| rest.ends_with(last))
}

/// `run` carries out one script in the sandbox, which has the examples and an installed tree.
#[track_caller]
pub fn run_page(sandbox: &Sandbox, page: &str, run: impl Fn(&str)) {
    let commands = commands_of(page);
    assert!(!commands.is_empty(), "{page} has no commands");
    let start = "cp \"$REPOSITORY\"/examples/* .; \"$REPOSITORY/scripts/install-s3l\" \"$TOOLS\" prefix; export PKG_CONFIG_PATH=$PWD/prefix/lib/pkgconfig\n";
    let lines = commands.iter().enumerate().map(|(number, (command, _))| {
        format!("{{ {command}\n}} >printed.{number} 2>&1 || {{ cat printed.{number}; exit 1; }}\n")
    });
    run(&lines.fold(format!("set +o pipefail; {start}"), |script, line| script + &line));
    for (number, (command, shown)) in commands.iter().enumerate() {
        let printed = sandbox.ok(&format!("cat printed.{number}"));
        assert!(matches(&printed, shown), "{page}: {command}\n{printed}");
    }
}
