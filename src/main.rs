//! The `sfrcg` command.

fn main() -> std::process::ExitCode {
    // Mesa's device-selection layer looks for a display, and complains on a headless machine.
    // The same layer carries out a user's choice of device, so it stays on for that.
    if ["NODEVICE_SELECT", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"]
        .iter()
        .all(|name| std::env::var_os(name).is_none())
    {
        // SAFETY: no other thread exists yet, so nothing can be reading the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    sfrcg::command_line()
}
