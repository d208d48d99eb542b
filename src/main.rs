//! The `wayflinger` command.

fn main() -> std::process::ExitCode {
    wayflinger::main()
}
