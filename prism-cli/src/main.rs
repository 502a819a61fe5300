fn main() -> std::process::ExitCode {
    prism_cli::main()
}
