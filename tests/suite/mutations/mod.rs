//! Damaged files must never make the program panic, hang or swell.
//!
//! The program runs inside worker processes, which are this test binary again, so that a mutation
//! costs no start-up and an abort costs no more than its worker. `docs/architecture.md` says how to
//! run the long mode.

mod damage;
pub mod subjects;

use std::alloc::{GlobalAlloc, Layout, System};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use rayon::prelude::*;

use self::damage::{Random, damaged};
use self::subjects::Subject;
use crate::program::Folder;

const MOST_BYTES: usize = 1 << 30;
const MOST_TIME: Duration = Duration::from_secs(30);
/// One in so many is drawn too, if it opens.
const DRAWN: usize = 100;
const ORDERS: &str = "EYEPOINT_MUTATION_WORKER";

struct Capped {
    held: AtomicUsize,
    cap: AtomicUsize,
}

#[global_allocator]
static ALLOCATOR: Capped = Capped {
    held: AtomicUsize::new(0),
    cap: AtomicUsize::new(usize::MAX),
};

impl Capped {
    fn grant(&self, bytes: usize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
        if self.held.fetch_add(bytes, Relaxed).saturating_add(bytes) > self.cap.load(Relaxed) {
            // The report of the failure needs memory too.
            self.cap.store(usize::MAX, Relaxed);
            return std::ptr::null_mut();
        }
        allocate()
    }
}

// SAFETY: every call goes to the system's allocator, or fails.
unsafe impl GlobalAlloc for Capped {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.grant(layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.grant(layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.held.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(block, layout) }
    }
}

fn give_up(cause: impl std::fmt::Display) -> ! {
    eprintln!("FINDING {cause}");
    std::process::abort()
}

/// In its own folder, runs a range of mutations of one file, and says on stderr how far it is.
fn work(orders: &str) {
    let (subject, first, end, most_bytes): (Subject, usize, usize, usize) =
        serde_json::from_str(orders).unwrap();
    // Even a panic that the program would catch.
    std::panic::set_hook(Box::new(|panic| {
        give_up(panic.to_string().replace('\n', " "))
    }));
    ALLOCATOR.cap.store(most_bytes, Relaxed);
    let (alive, signs) = channel::<()>();
    std::thread::spawn(move || {
        if std::iter::repeat_with(|| signs.recv_timeout(MOST_TIME)).find_map(Result::err)
            == Some(RecvTimeoutError::Timeout)
        {
            give_up("it hangs");
        }
    });
    let runs = |line: &str| {
        eyepoint::run(
            ["eyepoint"]
                .into_iter()
                .chain(line.split(' '))
                .map(Into::into),
        ) != ExitCode::from(2)
    };
    let original = std::fs::read("original").unwrap();
    for number in first..end {
        eprintln!("MUTATION {number}");
        let seed = subject.file.bytes().fold(number as u64, |seed, byte| {
            seed.wrapping_mul(257) ^ u64::from(byte)
        });
        let mut bytes = damaged(&original, &mut Random(seed));
        if subject.file.ends_with(".e57") && number % 4 > 0 {
            crate::scan_files::mend_checksums(&mut bytes);
        }
        std::fs::write(&subject.file, bytes).unwrap();
        if subject.commands().iter().filter(|line| runs(line)).count() > 0 {
            eprintln!("OPENED");
            if number % DRAWN == 0
                && runs(&format!(
                    "render {} --size 48x32 --overlay all -o drawn.png",
                    subject.open
                ))
            {
                eprintln!("DRAWN");
            }
        }
        alive.send(()).unwrap();
    }
}

#[derive(Debug, Default)]
struct Tally {
    opened: usize,
    drawn: usize,
    findings: Vec<String>,
}

/// Starts a new worker after each finding, and keeps the file that caused it.
fn mutate(folder: &Folder, subject: &Subject, count: usize, most_bytes: usize) -> Tally {
    folder.write("original", folder.read(&subject.file));
    let (mut tally, mut first) = (Tally::default(), 0);
    while first < count && tally.findings.len() < 10 {
        let mut worker = Command::new(std::env::current_exe().unwrap());
        worker
            .args([
                "--exact",
                "mutations::no_damage_breaks_the_program",
                "--nocapture",
            ])
            .stdout(Stdio::null());
        worker
            .current_dir(folder.path(""))
            .env("XDG_RUNTIME_DIR", folder.path(""))
            .env("EYEPOINT_CACHE_DIR", folder.path(".cache"));
        let end = count.min(first + 5000);
        let output = worker
            .env(
                ORDERS,
                serde_json::to_string(&(subject, first, end, most_bytes)).unwrap(),
            )
            .output()
            .unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        let lines = |start: &'static str| log.lines().filter(move |line| line.starts_with(start));
        (tally.opened, tally.drawn) = (
            tally.opened + lines("OPENED").count(),
            tally.drawn + lines("DRAWN").count(),
        );
        first += lines("MUTATION ").count().max(1);
        if !output.status.success() {
            let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!(
                "mutations/{}-{}",
                first - 1,
                subject.file.replace('/', "-")
            ));
            std::fs::create_dir_all(kept.parent().unwrap())
                .and_then(|()| std::fs::copy(folder.path(&subject.file), &kept))
                .unwrap();
            let cause = lines("FINDING")
                .chain(lines("memory allocation"))
                .next()
                .or(log.lines().last());
            tally
                .findings
                .push(format!("{}: {}", kept.display(), cause.unwrap_or_default()));
        }
    }
    folder.write(&subject.file, folder.read("original"));
    tally
}

#[test]
fn no_damage_breaks_the_program() {
    if let Ok(orders) = std::env::var(ORDERS) {
        return work(&orders);
    }
    let (all, only) = (
        subjects::all(),
        std::env::var("EYEPOINT_MUTATE_ONLY").unwrap_or_default(),
    );
    let total: usize =
        std::env::var("EYEPOINT_MUTATIONS").map_or(60 * all.len(), |count| count.parse().unwrap());
    let each = total.div_ceil(all.len());
    let findings = all
        .par_iter()
        .with_max_len(1)
        .filter(|(_, subject)| subject.file.contains(&only))
        .flat_map(|(folder, subject)| {
            subject.commands().iter().for_each(|line| {
                assert!(
                    folder.run(line).status < 2,
                    "{line}: {}",
                    folder.run(line).stderr
                )
            });
            // A suite that parses starts a device.
            let each = if subject.file == "views.toml" {
                each.min(20 + each / 20)
            } else {
                each
            };
            let Tally {
                opened,
                drawn,
                findings,
            } = mutate(folder, subject, each, MOST_BYTES);
            println!(
                "{}: {each} mutations, {opened} opened, {drawn} drawn, {findings:#?}",
                subject.file
            );
            assert!(
                opened > 0 || !findings.is_empty(),
                "no mutation of {} gets past its first check",
                subject.file
            );
            findings
        });
    assert_eq!(findings.collect::<Vec<String>>(), [""; 0]);
}

#[test]
fn a_worker_that_passes_its_cap_is_a_finding() {
    let folder = Folder::with("capped.dem", crate::files::dem(2000, 2000, |x, _| x / 9.0));
    let findings = mutate(&folder, &Subject::alone("capped.dem"), 1, 20 << 20).findings;
    assert!(
        findings.len() == 1 && findings[0].contains("memory allocation"),
        "{findings:?}"
    );
}

#[test]
#[ignore = "needs EYEPOINT_CORPUS"]
fn no_damage_to_the_small_files_of_the_corpus_does_either() {
    let corpus = PathBuf::from(std::env::var_os("EYEPOINT_CORPUS").expect("EYEPOINT_CORPUS"));
    let each: usize =
        std::env::var("EYEPOINT_MUTATIONS").map_or(200, |count| count.parse().unwrap());
    let files = crate::corpus::files(
        &corpus,
        &["vst", "dem", "terrain", "wrl", "wrb", "pfb", "ply", "obj"],
    );
    let small = files
        .into_iter()
        .filter(|file| file.metadata().unwrap().len() < 20_000);
    let findings = small.par_bridge().flat_map(|file| {
        let name = file
            .strip_prefix(&corpus)
            .unwrap()
            .to_string_lossy()
            .replace(['/', ' '], "-");
        let tally = mutate(
            &Folder::with(&name, std::fs::read(&file).unwrap()),
            &Subject::alone(&name),
            each,
            MOST_BYTES,
        );
        println!("{name}: {each} mutations, {tally:?}");
        tally.findings
    });
    assert_eq!(findings.collect::<Vec<String>>(), [""; 0]);
}
