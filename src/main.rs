fn main() -> std::process::ExitCode {
    phcdsl::run_command_line()
}
