//! The real window on an X server of its own, driven by xdotool and read through the clipboard.
#![cfg(target_os = "linux")]

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::files::dem;
use crate::program::Folder;

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

pub struct Window {
    program: Running,
    display: String,
    _server: Running,
}

#[track_caller]
pub fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(
            start.elapsed() < Duration::from_secs(90),
            "still waiting for {what}"
        );
        std::thread::sleep(Duration::from_millis(150));
    }
}

impl Window {
    /// Returns once the data is open. With no window manager, the window lies at the screen's
    /// corner.
    pub fn open(folder: &Folder, arguments: &str, scale: u32) -> Self {
        Self::of(folder.command(arguments), scale)
    }

    pub fn of(mut program: Command, scale: u32) -> Self {
        let mut server = Command::new("Xvfb");
        server.args("-displayfd 1 -screen 0 1600x1200x24 -nolisten tcp -noreset".split(' '));
        let mut server = Running(
            server
                .stdout(Stdio::piped())
                .stderr(Stdio::null())
                .spawn()
                .expect("Xvfb"),
        );
        let display = format!(
            ":{}",
            BufReader::new(server.0.stdout.take().unwrap())
                .lines()
                .next()
                .unwrap()
                .unwrap()
        );
        program
            .env("DISPLAY", &display)
            .env_remove("WAYLAND_DISPLAY")
            .env_remove("XDG_CURRENT_DESKTOP")
            .env("WINIT_X11_SCALE_FACTOR", scale.to_string());
        let window = Self {
            program: Running(program.spawn().unwrap()),
            display,
            _server: server,
        };
        let id = wait_for("the window", || {
            Some(window.output("xdotool search --onlyvisible --name .eyepoint$"))
                .filter(|id| !id.is_empty())
        });
        window.send(&format!("windowfocus --sync {id} sleep 0.3"));
        window
    }

    pub fn output(&self, line: &str) -> String {
        let mut words = line.split_whitespace();
        let output = Command::new(words.next().unwrap())
            .args(words)
            .env("DISPLAY", &self.display)
            .output()
            .expect(line);
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    pub fn send(&self, commands: &str) {
        self.output(&format!("xdotool {commands}"));
    }

    pub fn click(&self, x: u32, y: u32) {
        self.send(&format!("mousemove {x} {y} sleep 0.2 click 1 sleep 0.5"));
    }

    /// Copies the selected measurement until the text has this in it.
    pub fn copied(&self, part: &str) -> String {
        wait_for(part, || {
            self.send("key ctrl+c sleep 0.2");
            Some(self.output("xclip -out -selection clipboard")).filter(|text| text.contains(part))
        })
    }

    /// The whole screen, as blue, green, red and a spare byte.
    pub fn picture(&self) -> Vec<[u8; 4]> {
        let dump = Command::new("xwd")
            .args(["-root", "-silent"])
            .env("DISPLAY", &self.display)
            .output()
            .expect("xwd")
            .stdout;
        dump[dump.len() - 1600 * 1200 * 4..].as_chunks().0.to_vec()
    }

    /// Once it has stayed the same for longer than a message shows.
    pub fn settled_picture(&self) -> Vec<[u8; 4]> {
        wait_for("a still picture", || {
            let before = self.picture();
            std::thread::sleep(Duration::from_secs(4));
            Some(self.picture()).filter(|now| *now == before)
        })
    }

    pub fn processor_ticks(&self) -> u64 {
        let status =
            std::fs::read_to_string(format!("/proc/{}/stat", self.program.0.id())).unwrap();
        status
            .split(' ')
            .skip(13)
            .take(2)
            .map(|ticks| ticks.parse::<u64>().unwrap())
            .sum()
    }

    /// As Ctrl-C in its terminal would. Returns the exit status.
    pub fn interrupt(&mut self) -> Option<i32> {
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", self.program.0.id())])
            .status()
            .unwrap();
        wait_for("the program to end", || self.program.0.try_wait().unwrap()).code()
    }

    pub fn quit(mut self) {
        self.send("key ctrl+q");
        assert!(wait_for("the program to end", || self.program.0.try_wait().unwrap()).success());
    }
}

#[test]
fn two_clicks_measure_the_right_distance_at_any_display_scale() {
    // The slope rises 2 m in 5 to the east. At scale 1 a pixel is 5 m, so the clicks are 1,000 m
    // apart on the map.
    let folder = Folder::with("slope.dem", dem(121, 121, |x, _| x * 0.4));
    for scale in [1, 2] {
        let window = Window::open(
            &folder,
            "slope.dem --eye 1800,1800,9000 --target 1800,1800,0 --ortho 2500 --size 700x500",
            scale,
        );
        window.send("key h key 2 sleep 0.5");
        window.click(250 * scale, 250 * scale);
        window.click(450 * scale, 250 * scale);
        let text = window.copied("length");
        for expected in [
            "length\t1077.033 m",
            "horizontal\t1000.000 m",
            "vertical\t400.000 m",
            "bearing\t90.00°",
        ] {
            assert!(text.contains(expected), "{text}");
        }
        // The middle of the clicked pixel, which is half a pixel east and south of a round number.
        let half = 2.5 / f64::from(scale);
        assert!(
            text.contains(&format!(
                "point 1\t{:.3}, {:.3}",
                1300.0 + half,
                1800.0 - half
            )),
            "{text}"
        );
        // Closing asks first, so the measurement goes.
        window.send("key Delete");
        window.quit();
    }
}

#[test]
fn a_level_clip_starts_on_the_ground_in_view_and_follows_its_handle() {
    // The view is from the south at 45°, and its target lies 500 m below the slope.
    let folder = Folder::with("slope.dem", dem(121, 121, |x, _| x * 0.4));
    let window = Window::open(
        &folder,
        "slope.dem --eye 1800,-3200,5220 --target 1800,1800,220 --ortho 3600 --size 1280x720",
        1,
    );
    let height_within = |range: std::ops::Range<f64>| {
        wait_for("the plane's height", || {
            window.send("key F11 sleep 0.3");
            let command = window.output("xclip -out -selection clipboard");
            let plane = command.split_once("--clip")?.1.split([' ', '=']).nth(1)?;
            plane
                .rsplit(',')
                .next()?
                .parse::<f64>()
                .ok()
                .filter(|height| range.contains(height))
        })
    };
    window.settled_picture();
    // Clip, and then the second control of Properties, which is Level.
    window.send("key ctrl+k sleep 0.5 type clip");
    window.send(
        &["Return", "F6", "F6", "Tab", "Return", "Escape", "h"]
            .map(|key| format!("sleep 0.6 key {key}"))
            .join(" "),
    );
    height_within(715.0..725.0);
    // A pixel is 5 m, and at 45° that is 7.07 m of height.
    window.send("mousemove 640 360 sleep 0.4 mousedown 1 sleep 0.4 mousemove 640 350 sleep 0.4 mousemove 640 320 sleep 0.5 mouseup 1");
    height_within(990.0..1015.0);
}

#[test]
fn the_windows_frame_is_the_one_that_its_render_command_draws() {
    let folder = Folder::new();
    folder.json("sample tileset --depth 2 -o set");
    let window = Window::open(&folder, "set --size 640x400 --shading relief", 1);
    window.send("key h sleep 0.5 mousemove 300 200 mousedown 1 sleep 0.3 mousemove 340 215 sleep 0.5 mouseup 1 sleep 0.5 key F11");
    let command = wait_for("the command", || {
        Some(window.output("xclip -out -selection clipboard"))
            .filter(|text| text.contains("render"))
    });
    folder.json(command.trim_start_matches("eyepoint "));
    let rendered = image::open(folder.path("view.png")).unwrap().into_rgb8();
    // Clear of the north arrow, the scale bar and the message.
    let inner = || (10..560).flat_map(|x| (10..320).map(move |y| (x, y)));
    assert!(inner().any(|at| rendered[at] != rendered[(10, 10)]));
    wait_for("the same pixels", || {
        let screen = window.picture();
        let same = |(x, y): (u32, u32)| {
            (0..3).all(|channel| {
                screen[(y * 1600 + x) as usize][2 - channel].abs_diff(rendered[(x, y)][channel])
                    <= 1
            })
        };
        inner().all(same).then_some(())
    });
}

#[test]
fn points_are_as_large_to_the_eye_at_any_display_scale() {
    let folder = Folder::with("a.obj", "v 0 0 0 1 0 1\n");
    let [plain, doubled] = [1, 2].map(|scale| {
        let window = Window::open(
            &folder,
            "a.obj --style plain --point-size 10 --size 400x300",
            scale,
        );
        window
            .settled_picture()
            .iter()
            .filter(|pixel| pixel[0] > 240 && pixel[1] < 20 && pixel[2] > 240)
            .count() as f64
    });
    assert!(
        plain > 50.0 && (3.5..5.0).contains(&(doubled / plain)),
        "{plain} and {doubled} pixels"
    );
}

#[test]
fn the_window_fits_a_dense_screen() {
    let folder = Folder::with("a.obj", "v 0 0 0\n");
    let window = Window::open(&folder, "a.obj", 2);
    let geometry = window.output("xdotool search --name eyepoint$ getwindowgeometry");
    assert!(geometry.contains("1568x1104"), "{geometry}");
}
