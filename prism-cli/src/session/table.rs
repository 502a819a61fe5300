//! The commands. Parsing, `help`, completion and the reference page all come from this table.

use super::Session;
use crate::answer::Answer;
use crate::command_text::{clauses, first_word};
use anyhow::{Context, Result, bail, ensure};
use prism_engine::live::Stride;

/// A command's arguments.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub text: &'a str,
    /// What follows the qualifier `pset`.
    pub pset: Option<&'a str>,
}

impl Call<'_> {
    pub fn count(self) -> Result<u64> {
        let count = if self.text.is_empty() {
            Some(1)
        } else {
            self.text.parse::<u32>().ok().filter(|&count| count > 0)
        };
        count.map(u64::from).with_context(|| format!("expected a count of 1 or more, found {:?}", self.text))
    }
}

struct Command {
    /// Its name and arguments. `[pset SET]` makes it take that qualifier, and with no arguments it takes none.
    usage: &'static str,
    alias: Option<&'static str>,
    summary: &'static str,
    run: fn(&mut Session, Call) -> Result<()>,
}

const fn command(
    usage: &'static str,
    summary: &'static str,
    run: fn(&mut Session, Call) -> Result<()>,
) -> Command {
    Command { usage, alias: None, summary, run }
}

impl Command {
    const fn or(self, alias: &'static str) -> Command {
        Command { alias: Some(alias), ..self }
    }

    /// Its leading words in lower case, such as `show events`.
    fn name(&self) -> &'static str {
        self.usage
            [..self.usage.find(|c: char| !c.is_ascii_lowercase() && c != ' ').unwrap_or(self.usage.len())]
            .trim_end()
    }

    fn help(&self) -> String {
        format!(
            "{}\n    {}{}",
            self.usage,
            self.summary,
            self.alias.map_or(String::new(), |alias| format!(" Also `{alias}`."))
        )
    }
}

const REPEATED_BY_ENTER: [&str; 5] = ["step", "next", "stepi", "nexti", "list"];

#[rustfmt::skip]
static COMMANDS: &[Command] = &[
    command("load PROGRAM", "Makes PROGRAM the one to debug, and ends the present job.", |session, call| session.load(crate::command_text::unquoted(call.text))),
    command("reload", "Reads the program again, and keeps the breakpoints.", |session, _| session.reload()),
    command("attach PID|slurm:JOBID[.STEP]", "Stops and takes a process, a launcher's whole job, or a Slurm job.", |session, call| session.attach(call.text)),
    command("core FILE...", "Opens core files of the program, as one set.", Session::core),
    command("detach", "Lets the job run on, without its breakpoints.", |session, _| session.detach()),
    command("kill", "Ends the job.", |session, _| session.kill()),
    command("quit [-all]", "Leaves prism. A job that it started ends, and one that it attached to runs on.", Session::quit),
    command("run [ARGS] [< FILE] [> FILE]", "Starts the program. Without ARGS it gets those of prism's command line.", |session, call| session.run(call.text, false)).or("r"),
    command("rerun [ARGS] [< FILE] [> FILE]", "As run, but without ARGS it gets those of the last run.", |session, call| session.run(call.text, true)),
    command("cont [SIGNAL] [pset SET]", "Lets stopped processes go on, with SIGNAL in place of one that was caught; 0 is none.", |session, call| session.cont(call, false)).or("c"),
    command("contw [SIGNAL] [pset SET]", "As cont, and then waits for them.", |session, call| session.cont(call, true)),
    command("wait [every|any] [pset SET]", "Waits until every process, or any that is running, has stopped or ended. Ctrl-C ends the wait.", Session::wait),
    command("interrupt [pset SET]", "Stops running processes.", Session::interrupt),
    command("fg", "Gives the terminal's input to rank 0 until the processes stop, or until Ctrl-Z.", |session, _| session.foreground()),
    command("step [COUNT] [pset SET]", "Runs to the next line, into functions that have source.", |session, call| session.step(call, Stride::Into)).or("s"),
    command("next [COUNT] [pset SET]", "Runs to the next line, over calls.", |session, call| session.step(call, Stride::Over)).or("n"),
    command("stepi [COUNT] [pset SET]", "Runs one instruction.", |session, call| session.step(call, Stride::Instruction)),
    command("nexti [COUNT] [pset SET]", "Runs one instruction, or a whole call.", |session, call| session.step(call, Stride::OverInstruction)),
    command("stepout [COUNT] [pset SET]", "Runs until the innermost function returns.", |session, call| session.step(call, Stride::Out)),
    command("return [COUNT] [pset SET]", "The same as stepout.", |session, call| session.step(call, Stride::Out)),
    command("catch [SIGNAL...] [pset SET]", "Makes a signal stop the process. Alone, lists those that do.", |session, call| session.set_signals(call, true)),
    command("ignore [SIGNAL...] [pset SET]", "Lets a signal through to the program. Alone, lists those that are.", |session, call| session.set_signals(call, false)),
    command("stop {at [\"FILE\":]LINE|in FUNCTION} [if CONDITION] [after N] [disabled] [pset SET]", "Sets a breakpoint. With after, it stops at every Nth hit for which the condition holds.", Session::stop).or("st"),
    command("status", "Lists the breakpoints.", Session::show_events).or("j"),
    command("show events [RANK]", "Lists the breakpoints, or those of one process.", Session::show_events),
    command("delete {all|ID...}", "Removes breakpoints.", Session::delete).or("d"),
    command("enable {all|ID...}", "Lets disabled breakpoints act again.", |session, call| session.set_enabled(call, true)),
    command("disable {all|ID...}", "Keeps breakpoints from acting.", |session, call| session.set_enabled(call, false)),
    command("pset [SET|-hide [SET]|-unhide SET]", "Makes SET the current set, or hides or shows threads. Alone, shows the current set.", Session::pset),
    command("define pset NAME SET", "Gives a set a name.", Session::define_pset),
    command("delete pset NAME", "Removes a named set.", Session::delete_pset),
    command("eval pset NAME", "Tests a named set's conditions again.", Session::eval_pset),
    command("show pset [SET]", "Lists a set's members.", Session::show_pset),
    command("show psets", "Lists all sets.", |session, _| session.show_psets()),
    command("pstatus [SET] [pset SET]", "Says what state each process is in.", Session::pstatus),
    command("process [RANK[.THREAD]]", "Sets or shows the current process, whose frames up, down and list follow.", Session::process),
    command("cycle", "Makes the next member of the set cycle the current set.", |session, _| session.cycle()),
    command("where [COUNT] [pset SET]", "Shows the stacks as one tree, or their innermost COUNT frames.", Session::where_).or("t"),
    command("up [COUNT]", "Goes to the caller's frame, in every process.", |session, call| session.move_frame(call.count()? as isize)),
    command("down [COUNT]", "Goes to the callee's frame, in every process.", |session, call| session.move_frame(-(call.count()? as isize))),
    command("func [FUNCTION]", "Goes to the innermost frame of FUNCTION, and to its source. Alone, names the current function.", Session::func),
    command("file [FILE]", "Sets or names the current source file.", Session::file),
    command("list [FIRST[, LAST]|FUNCTION]", "Shows source lines; alone, the next ten.", Session::list).or("l"),
    command("use [DIRECTORY]", "Looks for source files there too. Alone, lists those directories.", Session::use_directory),
    command("print EXPRESSION[, EXPRESSION...] [pset SET]", "Shows values, one line for each distinct one.", Session::print).or("p"),
    command("assign TARGET = EXPRESSION [pset SET]", "Changes a variable.", Session::assign),
    command("help [COMMAND]", "Describes the commands.", help).or("h"),
];

pub fn command_names() -> impl Iterator<Item = &'static str> {
    COMMANDS
        .iter()
        .map(|command| first_word(command.usage).0)
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
}

fn help(session: &mut Session, call: Call) -> Result<()> {
    let is_wanted = |command: &&Command| {
        matches!(call.text, "" | "commands")
            || command.name() == call.text
            || first_word(command.usage).0 == call.text
            || command.alias == Some(call.text)
    };
    let entries: Vec<String> = COMMANDS.iter().filter(is_wanted).map(Command::help).collect();
    ensure!(!entries.is_empty(), "there is no command {:?}", call.text);
    session.say(Answer::message(entries.join("\n")));
    Ok(())
}

pub fn dispatch(session: &mut Session, line: &str) -> Result<()> {
    let (word, rest) = first_word(line);
    let word =
        COMMANDS.iter().find(|command| command.alias == Some(word)).map_or(word, |command| command.name());
    let (second, after_second) = first_word(rest);
    let named = |name: &str| COMMANDS.iter().find(|command| command.name() == name);
    let Some((command, text)) = named(&format!("{word} {second}"))
        .map(|command| (command, after_second))
        .or(named(word).map(|command| (command, rest)))
    else {
        let forms: Vec<&str> = COMMANDS
            .iter()
            .filter(|command| first_word(command.usage).0 == word)
            .map(|command| command.usage)
            .collect();
        ensure!(forms.is_empty(), "write {}", forms.join(", or "));
        bail!("there is no command {:?}; `help` lists them", line.split_whitespace().next().unwrap_or(line));
    };
    let (name, takes_pset) = (command.name(), command.usage.ends_with("[pset SET]"));
    let call = match clauses(text, &["pset"]) {
        (before, qualifiers) if takes_pset && qualifiers.len() == 1 => {
            Call { text: before, pset: Some(qualifiers[0].1) }
        }
        (_, qualifiers) if qualifiers.is_empty() || name == "help" || name.ends_with("run") => {
            Call { text, pset: None }
        }
        _ => bail!("{name} takes {} pset qualifier", if takes_pset { "one" } else { "no" }),
    };
    let arguments = command.usage[name.len()..].trim_end_matches("[pset SET]").trim();
    ensure!(
        if call.text.is_empty() {
            arguments.is_empty() || arguments.starts_with('[')
        } else {
            !arguments.is_empty()
        },
        "write {}",
        command.usage
    );
    session.repeatable = if !REPEATED_BY_ENTER.contains(&name) {
        ""
    } else if name == "list" {
        name
    } else {
        line
    }
    .to_owned();
    (command.run)(session, call)
}
