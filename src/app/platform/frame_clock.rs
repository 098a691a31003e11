//! Times each frame until the GPU has finished it.
//!
//! Waiting in `Device::poll` holds a lock that presenting needs, so the window would wait for the
//! GPU too. A thread therefore polls without waiting, and only while a frame is under way.

use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::render::Gpu;

const POLL_EVERY: Duration = Duration::from_millis(1);
const GIVE_UP_AFTER: Duration = Duration::from_secs(30);

/// When a frame began, and when it was done.
type Frame = (Instant, Arc<OnceLock<Instant>>);

pub struct FrameClock {
    frames: Sender<Frame>,
    latest: Arc<Mutex<Duration>>,
}

impl FrameClock {
    /// The window is repainted after each frame, to show its time or to find that the device is
    /// lost.
    pub fn new(gpu: Gpu, context: egui::Context) -> Self {
        let (frames, submitted) = channel::<Frame>();
        let latest = Arc::<Mutex<Duration>>::default();
        let clock = Self {
            frames,
            latest: latest.clone(),
        };
        std::thread::spawn(move || {
            for (start, end) in submitted {
                while gpu.poll(wgpu::PollType::Poll).is_ok()
                    && end.get().is_none()
                    && start.elapsed() < GIVE_UP_AFTER
                {
                    std::thread::sleep(POLL_EVERY);
                }
                *latest.lock() = end
                    .get()
                    .map_or_else(|| start.elapsed(), |end| end.duration_since(start));
                context.request_repaint();
            }
        });
        clock
    }

    /// For the frame that began at `start`, and has just been submitted.
    pub fn time(&self, gpu: &Gpu, start: Instant) {
        let end = Arc::<OnceLock<Instant>>::default();
        self.frames.send((start, end.clone())).ok();
        gpu.queue
            .on_submitted_work_done(move || _ = end.set(Instant::now()));
    }

    pub fn latest(&self) -> Duration {
        *self.latest.lock()
    }
}
