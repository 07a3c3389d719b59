//! A host for the models that tests use.

fn main() -> std::process::ExitCode {
    sambridge::cli::serve(sambridge_tests::catalogue(), std::env::args_os()).into()
}
