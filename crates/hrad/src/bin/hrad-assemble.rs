//! The assemble stage on its own.

fn main() -> std::process::ExitCode {
    hrad::main(hrad::Program::Assemble)
}
