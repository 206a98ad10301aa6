fn main() -> std::process::ExitCode {
    keywire::run(std::env::args_os())
}
