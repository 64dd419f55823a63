//! The whole pipeline, and the commands around it.

fn main() -> std::process::ExitCode {
    hrad::main(hrad::Program::Hrad)
}
