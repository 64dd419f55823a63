//! The whole pipeline, and the commands around it.

#[global_allocator]
static ALLOCATOR: hrad::Allocator = hrad::Allocator;

fn main() -> std::process::ExitCode {
    hrad::main(hrad::Program::Hrad)
}
