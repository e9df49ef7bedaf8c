//! The `pixelbridge` program.

fn main() -> std::process::ExitCode {
    pixelbridge::main()
}
