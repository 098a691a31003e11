//! Station equations, which rename the running stations from some point on.

use crate::base::error::{Result, fail};
use crate::base::limits::SECTIONS;
use crate::base::units::metres;

/// Files round their coordinates, so a stated end may lie this far beyond the computed one.
const END_SLACK_METRES: f64 = 1e-3;

/// Metres, plainly or with a plus sign after the kilometres, as in 1+215.5.
pub fn parse_station(text: &str) -> Result<f64> {
    const METRE_DIGITS: usize = 3;
    let plain = text.trim().trim_end_matches(['m', ' ']).replace(',', ".");
    let digits = match plain.split_once('+') {
        // With two digits it would count hundreds of feet.
        Some((kilometres, rest))
            if rest
                .split('.')
                .next()
                .is_some_and(|whole| whole.len() == METRE_DIGITS) =>
        {
            format!("{kilometres}{rest}")
        }
        _ => plain,
    };
    match digits.parse::<f64>() {
        Ok(station) if station.is_finite() => Ok(station),
        _ => fail!(
            InvalidRequest,
            "a station is in metres, as in 1215.5 or 1+215.5"
        ),
    }
}

#[derive(Clone, Copy, Debug)]
pub struct StationEquation {
    pub running: f64,
    /// The station that counts on from there.
    pub ahead: f64,
}

/// A stretch between two equations.
#[derive(Clone, Copy)]
struct Stretch {
    running: [f64; 2],
    /// The station less the running station.
    shift: f64,
}

pub struct Stationing {
    /// At least one.
    stretches: Vec<Stretch>,
}

impl Stationing {
    /// `range` is the running stations of the ends.
    pub fn new(range: [f64; 2], mut equations: Vec<StationEquation>) -> Self {
        equations.retain(|equation| equation.running < range[1]);
        equations.sort_by(|a, b| a.running.total_cmp(&b.running));
        let mut stretches: Vec<Stretch> = Vec::new();
        let mut last = Stretch {
            running: range,
            shift: 0.0,
        };
        for equation in equations {
            if equation.running > last.running[0] {
                stretches.push(Stretch {
                    running: [last.running[0], equation.running],
                    ..last
                });
                last.running[0] = equation.running;
            }
            last.shift = equation.ahead - equation.running;
        }
        stretches.push(last);
        Self { stretches }
    }

    pub fn station(&self, running: f64) -> f64 {
        let after = self
            .stretches
            .partition_point(|stretch| stretch.running[0] <= running);
        running + self.stretches[after.saturating_sub(1)].shift
    }

    fn occurrences(&self, station: f64, slack: f64) -> impl Iterator<Item = f64> {
        self.stretches.iter().filter_map(move |stretch| {
            let running = station - stretch.shift;
            let within = running.clamp(stretch.running[0], stretch.running[1]);
            ((running - within).abs() <= slack).then_some(within)
        })
    }

    /// Of a station that occurs twice, the first.
    pub fn running(&self, station: f64) -> Result<f64> {
        let exact = self.occurrences(station, 0.0);
        if let Some(running) = exact
            .chain(self.occurrences(station, END_SLACK_METRES))
            .next()
        {
            return Ok(running);
        }
        let words = |stretch: &Stretch| {
            let [from, to] = stretch
                .running
                .map(|running| metres(running + stretch.shift));
            format!("from {from} to {to}")
        };
        let stretches: Vec<String> = self.stretches.iter().map(words).collect();
        fail!(
            InvalidRequest,
            "station {station} is not on the alignment, which runs {}",
            stretches.join(", and after a station equation ")
        )
    }

    /// A warning, if the station occurs in more than one place.
    pub fn ambiguity(&self, station: f64) -> Option<String> {
        let mut places = self.occurrences(station, 0.0);
        let first = places.next()?;
        let is_repeated = places.any(|other| other - first > END_SLACK_METRES);
        is_repeated.then(|| {
            format!(
                "station {station} occurs twice because of a station equation; the first is taken"
            )
        })
    }

    /// The running station and the station at each multiple of the interval, within a range of
    /// running stations.
    pub fn multiples(&self, [from, to]: [f64; 2], interval: f64) -> Result<Vec<(f64, f64)>> {
        const ROUNDING_METRES: f64 = 1e-6;
        let is_within_limit = interval > 0.0 && (to - from) / interval < SECTIONS as f64;
        if !is_within_limit {
            fail!(
                OverLimit,
                "an interval of {interval} m gives no sections, or more than {SECTIONS}"
            );
        }
        let mut multiples: Vec<(f64, f64)> = Vec::new();
        for Stretch { running, shift } in &self.stretches {
            let first = ((from.max(running[0]) + shift - ROUNDING_METRES) / interval).ceil();
            let last = ((to.min(running[1]) + shift + ROUNDING_METRES) / interval).floor();
            let stations = (first as i64..=last as i64).map(|step| step as f64 * interval);
            multiples.extend(stations.map(|station| (station - shift, station)));
        }
        // At an equation, the station ahead counts.
        multiples.reverse();
        multiples.dedup_by(|earlier, later| later.0 - earlier.0 < ROUNDING_METRES);
        multiples.reverse();
        Ok(multiples)
    }
}
