//! A device that the driver loses, as against one that the program gives up. `losing_driver.c` is
//! that driver.
#![cfg(target_os = "linux")]

use std::process::Command;

use serde_json::{Value, json};

use crate::files::dem;
use crate::program::{Folder, Ran};
use crate::window::{Window, wait_for};

/// A folder with terrain and the driver, and the variables that choose it.
fn with_losing_driver() -> (Folder, [(&'static str, String); 3]) {
    let folder = Folder::with("a.dem", dem(40, 40, |x, y| x * y / 4000.0));
    folder.write("driver.c", include_str!("losing_driver.c"));
    let mut compiler = Command::new("cc");
    assert!(
        compiler
            .args([
                "-shared",
                "-Wl,-z,nodelete",
                "-fPIC",
                "driver.c",
                "-o",
                "driver.so",
                "-ldl"
            ])
            .current_dir(folder.path(""))
            .status()
            .unwrap()
            .success()
    );
    let mut manifests = std::fs::read_dir("/usr/share/vulkan/icd.d")
        .unwrap()
        .flatten();
    let is_software = |name: &str| {
        name == "lvp_icd.json" || name == format!("lvp_icd.{}.json", std::env::consts::ARCH)
    };
    let software = manifests
        .find(|file| is_software(&file.file_name().to_string_lossy()))
        .expect("Mesa's software Vulkan driver");
    let mut manifest: Value =
        serde_json::from_slice(&std::fs::read(software.path()).unwrap()).unwrap();
    let real = std::mem::replace(
        &mut manifest["ICD"]["library_path"],
        json!(folder.path("driver.so")),
    );
    folder.write("driver.json", manifest.to_string());
    let chosen = folder.path("driver.json").display().to_string();
    (
        folder,
        [
            ("REAL_DRIVER", real.as_str().unwrap().to_owned()),
            ("VK_ICD_FILENAMES", chosen),
            ("WGPU_BACKEND", "vulkan".to_owned()),
        ],
    )
}

#[test]
fn render_ends_with_an_error_whenever_the_device_is_lost() {
    let (folder, variables) = with_losing_driver();
    for calls in 1.. {
        let mut command = folder.command("render a.dem --size 32x32 -o a.png --rasteriser driver");
        let ran = Ran::of(
            command
                .envs(variables.clone())
                .env("LOST_AFTER", calls.to_string()),
        );
        assert!(!ran.stderr.contains("panicked"), "{calls}: {}", ran.stderr);
        if ran.status == 0 {
            return assert!(calls > 2);
        }
        assert!(
            ran.status == 2 && ran.stderr.contains("lost") && !folder.path("a.png").exists(),
            "{calls}: {}",
            ran.stderr
        );
    }
}

#[test]
fn the_window_draws_on_after_the_device_is_lost() {
    let (folder, variables) = with_losing_driver();
    let picture = |calls: &str| {
        let mut command = folder.command("a.dem --size 400x300 --rasteriser driver");
        command
            .envs(variables.clone())
            .env("LOST_AFTER", calls)
            .stderr(std::fs::File::create(folder.path("stderr")).unwrap());
        let window = Window::of(command, 1);
        window.send("key h sleep 0.5");
        // Enough frames to use up the calls.
        window.send(&"key o sleep 0.2 key o sleep 0.2 ".repeat(10));
        window.send("key Home");
        window
    };
    let sound = picture("1000000000").settled_picture();
    let window = picture("40");
    wait_for("the same picture", || {
        (window.picture() == sound).then_some(())
    });
    window.quit();
    assert_eq!(folder.try_text("stderr"), "device 1\ndevice 2\n");
}
