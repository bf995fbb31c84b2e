//! The `ssmc` command.

fn main() -> std::process::ExitCode {
    ssmc_cli::main(std::env::args_os().skip(1).collect()).into()
}
