//! The program. All of it is in the library, so that other programs can run it too.

use std::process::ExitCode;

fn main() -> ExitCode {
    // Outside a desktop session, Mesa's device-selection layer has nothing to select by and
    // complains on stderr.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    eyepoint::run(std::env::args_os())
}
