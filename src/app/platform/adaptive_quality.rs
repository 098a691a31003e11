//! How much to give up while the camera moves, so that a slow adapter still follows the hand.

use std::time::{Duration, Instant};

use crate::geometry::Camera;

/// A moving picture is drawn more roughly while frames take longer than the first, and better below
/// the second.
const SLOW: Duration = Duration::from_millis(50);
const QUICK: Duration = Duration::from_millis(14);
/// The camera has stopped once it has been still for this long after its last frame was done.
const STILL: Duration = Duration::from_millis(200);

/// What the picture's size and the detail are divided by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct QualityLevel {
    pub size: u32,
    pub detail: f64,
}

const STEPS: [QualityLevel; 4] = [
    QualityLevel::NONE,
    QualityLevel {
        size: 1,
        detail: 2.0,
    },
    QualityLevel {
        size: 2,
        detail: 3.0,
    },
    QualityLevel {
        size: 3,
        detail: 6.0,
    },
];

impl QualityLevel {
    pub const NONE: Self = Self {
        size: 1,
        detail: 1.0,
    };
}

#[derive(Default)]
pub struct AdaptiveQuality {
    camera: Option<Camera>,
    moving_until: Option<Instant>,
    step: usize,
}

impl AdaptiveQuality {
    /// `last_frame` is how long the latest finished frame took.
    pub fn follow(&mut self, camera: Camera, last_frame: Duration, now: Instant) -> QualityLevel {
        if self
            .camera
            .replace(camera)
            .is_some_and(|before| before != camera)
        {
            self.step = match last_frame {
                // A full frame says how many steps it takes, each of which about halves the time.
                _ if self.moving_until.is_none() => {
                    (last_frame.div_duration_f64(SLOW).log2().ceil()) as usize
                }
                slow if slow > SLOW => self.step + 1,
                quick if quick < QUICK => self.step.saturating_sub(1),
                _ => self.step,
            }
            .min(STEPS.len() - 1);
            self.moving_until = Some(now + STILL + last_frame.min(STILL));
        }
        self.moving_until = self.moving_until.filter(|&until| now < until);
        STEPS[if self.moving_until.is_some() {
            self.step
        } else {
            0
        }]
    }

    /// When the camera counts as still, and the full picture is due. `None` if it does now.
    pub fn still_at(&self) -> Option<Instant> {
        self.moving_until
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_slow_adapter_gives_up_detail_and_only_while_the_camera_moves() {
        let (start, ms) = (Instant::now(), Duration::from_millis);
        let sizes = |frames: &[(f64, u64, u64)]| {
            let mut pace = AdaptiveQuality::default();
            let follow = |&(x, took, at): &(f64, u64, u64)| {
                pace.follow(
                    Camera {
                        eye: glam::DVec3::X * x,
                        ..Camera::default()
                    },
                    ms(took),
                    start + ms(at),
                )
                .size
            };
            frames.iter().map(follow).collect::<Vec<_>>()
        };
        assert_eq!(
            sizes(&[(1.0, 8, 0), (2.0, 8, 16), (3.0, 30, 32)]),
            [1, 1, 1]
        );
        let slow = [
            (1.0, 150, 0),
            (2.0, 150, 900),
            (3.0, 60, 960),
            (4.0, 30, 990),
            (4.0, 30, 1100),
            (4.0, 30, 1300),
        ];
        assert_eq!(sizes(&slow), [1, 2, 3, 3, 3, 1]);
    }
}
