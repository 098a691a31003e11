//! Running the program in a folder of its own.

use std::path::PathBuf;
use std::process::Command;

use glam::DVec3;
use serde_json::Value;

pub struct Folder(tempfile::TempDir);

pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(name: &str, bytes: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write(name, bytes);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// Empty if the file has gone.
    pub fn try_text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// All below a folder, or below this one for "".
    pub fn files(&self, folder: &str) -> Vec<String> {
        let Ok(entries) = std::fs::read_dir(self.path(folder)) else {
            return vec![folder.to_owned()];
        };
        let name = |entry: std::fs::DirEntry| format!("{folder}/{}", entry.file_name().display());
        let mut files: Vec<String> = entries
            .flatten()
            .flat_map(|entry| self.files(name(entry).trim_start_matches('/')))
            .collect();
        files.sort();
        files
    }

    pub fn copy(&self) -> Self {
        let copy = Self::new();
        self.files("")
            .iter()
            .for_each(|file| copy.write(file, self.read(file)));
        copy
    }

    /// The zip wraps the folder.
    pub fn zip(&self, folder: &str, name: &str) {
        let mut zip = zip::ZipWriter::new(std::fs::File::create(self.path(name)).unwrap());
        for file in self.files(folder) {
            zip.start_file(&*file, zip::write::SimpleFileOptions::default())
                .unwrap();
            std::io::Write::write_all(&mut zip, &self.read(&file)).unwrap();
        }
        zip.finish().unwrap();
    }

    /// The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_eyepoint"));
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path())
            .env_remove("EYEPOINT_TOKEN");
        command.env("EYEPOINT_STATE_DIR", self.path(".state"));
        command
            .env("EYEPOINT_CACHE_DIR", self.path(".cache"))
            .env("XDG_RUNTIME_DIR", self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        Ran::of(&mut self.command(arguments))
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        let ran = self.run(&format!("{arguments} --json"));
        assert_eq!(ran.status, 0, "{arguments}: {}", ran.stderr);
        ran.json()
    }

    /// The command must end with exit status 2 and say all of this.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, says: &[&str]) {
        let ran = self.run(arguments);
        assert_eq!(ran.status, 2, "{arguments}: {}", ran.stderr);
        assert!(
            says.iter().all(|part| ran.stderr.contains(part)),
            "{says:?} is not in: {}",
            ran.stderr
        );
    }

    /// On a magenta background.
    #[track_caller]
    pub fn render(&self, arguments: &str) -> Picture {
        let json = self.json(&format!(
            "render --background ff00ff {arguments} -o out.png"
        ));
        Picture {
            pixels: image::open(self.path("out.png")).unwrap().into_rgb8(),
            json,
        }
    }
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code().unwrap(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

pub const BACKGROUND: [u8; 3] = [255, 0, 255];

pub struct Picture {
    pub pixels: image::RgbImage,
    pub json: Value,
}

impl Picture {
    #[track_caller]
    pub fn expect(&self, x: u32, y: u32, colour: [u8; 3]) {
        let found = self.pixels[(x, y)].0;
        assert!(
            (0..3).all(|i| found[i].abs_diff(colour[i]) <= 3),
            "at {x},{y}: {found:?}, not {colour:?}"
        );
    }

    /// The share of the pixels that are not background.
    pub fn covered(&self) -> f64 {
        self.pixels
            .pixels()
            .filter(|pixel| pixel.0 != BACKGROUND)
            .count() as f64
            / self.pixels.pixels().len() as f64
    }
}

#[track_caller]
pub fn near(value: &Value, expected: f64, within: f64) {
    assert!(
        value
            .as_f64()
            .is_some_and(|found| (found - expected).abs() <= within),
        "{value}, not {expected}"
    );
}

pub fn point(value: &Value) -> DVec3 {
    serde_json::from_value(value.clone()).unwrap()
}

#[track_caller]
pub fn near_point(value: &Value, expected: impl Into<DVec3>, within: f64) {
    let expected = expected.into();
    assert!(
        point(value).distance(expected) <= within,
        "{value}, not {expected}"
    );
}
