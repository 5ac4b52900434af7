//! The `sfrcg` command.

fn main() -> std::process::ExitCode {
    // Mesa's device-selection layer looks for a display, and complains on a headless machine.
    // Adapters are chosen here anyway.
    if std::env::var_os("NODEVICE_SELECT").is_none() {
        // SAFETY: no other thread exists yet, so nothing can be reading the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    sfrcg::command_line()
}
