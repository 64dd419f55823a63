//! The mesh stage on its own.

#[global_allocator]
static ALLOCATOR: hrad::Allocator = hrad::Allocator;

fn main() -> std::process::ExitCode {
    hrad::main(hrad::Program::Mesh)
}
