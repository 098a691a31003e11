//! Telling a row of totals or statistics from a row of data.

const TOTAL_WORDS: [&str; 8] = [
    "total",
    "totals",
    "subtotal",
    "grand total",
    "sum",
    "summe",
    "gesamt",
    "σ",
];
const STATISTIC_WORDS: [&str; 10] = [
    "mean", "average", "avg", "median", "min", "minimum", "max", "maximum", "count", "stdev",
];
/// A sum that was rounded for show still counts as that of its rows.
const RELATIVE_TOLERANCE: f64 = 1e-3;

pub enum Summary {
    /// It is called a total, and is one. Leaving it out needs no word.
    Verified,
    Likely,
}

/// The sums of the rows so far.
pub struct Summaries {
    sums: Vec<f64>,
    rows: usize,
}

impl Summaries {
    pub fn new(columns: usize) -> Self {
        Self {
            sums: vec![0.0; columns],
            rows: 0,
        }
    }

    pub fn add(&mut self, numbers: &[f64]) {
        for (sum, number) in self.sums.iter_mut().zip(numbers) {
            *sum += number;
        }
        self.rows += 1;
    }

    /// `labels` are the cells that could name the row, and `numbers` its values if it has them all.
    pub fn judge(&self, labels: &[&str], numbers: Option<&[f64]>) -> Option<Summary> {
        let is_called = |words: &[&str]| {
            labels
                .iter()
                .map(|label| label.trim_end_matches(':').to_lowercase())
                .any(|label| words.contains(&&*label))
        };
        let starts_with_total = labels
            .iter()
            .any(|label| label.to_lowercase().starts_with("total "));
        let is_close =
            |(number, sum): (&f64, &f64)| (number - sum).abs() <= sum.abs() * RELATIVE_TOLERANCE;
        let adds_up = numbers.map(|numbers| numbers.iter().zip(&self.sums).all(is_close));
        let is_unnamed = labels.contains(&"");
        match adds_up {
            Some(true) | None if is_called(&TOTAL_WORDS) => Some(Summary::Verified),
            // "Total station 4" is a point.
            Some(true) if self.rows > 1 && (starts_with_total || is_unnamed) => {
                Some(Summary::Likely)
            }
            _ if is_called(&TOTAL_WORDS) || self.rows > 1 && is_called(&STATISTIC_WORDS) => {
                Some(Summary::Likely)
            }
            _ => None,
        }
    }
}
