//! A grid of values with empty cells, and telling the gaps among those from the holes.

use std::collections::VecDeque;

/// Of relaxation, which makes a bridge over a gap run straight.
const SWEEPS: usize = 12;
/// For a cell that no source reaches. Its square is still finite.
const FAR_CELLS: f32 = 1e15;

/// Row by row. An empty cell is NaN.
#[derive(Clone, Debug, Default)]
pub struct Raster {
    pub width: usize,
    pub values: Vec<f32>,
}

/// The least of each value plus its squared distance, by the lower envelope of parabolas
/// (Felzenszwalb and Huttenlocher, 2012).
fn spread_squared_distances(line: &[f32]) -> Vec<f32> {
    let lifted = |at: usize| f64::from(line[at]) + (at as f64).powi(2);
    // Each parabola's cell, and from where on it is the lowest.
    let mut envelope: Vec<(usize, f64)> = Vec::new();
    for at in (0..line.len()).filter(|&at| line[at] < FAR_CELLS) {
        let crossing = |other: usize| (lifted(at) - lifted(other)) / (2.0 * (at - other) as f64);
        while envelope
            .pop_if(|&mut (other, from)| crossing(other) <= from)
            .is_some()
        {}
        envelope.push((
            at,
            envelope
                .last()
                .map_or(f64::NEG_INFINITY, |last| crossing(last.0)),
        ));
    }
    let mut lowest = 0;
    let value = |at: usize| {
        while envelope
            .get(lowest + 1)
            .is_some_and(|next| next.1 < at as f64)
        {
            lowest += 1;
        }
        let nearest = envelope.get(lowest);
        nearest.map_or(FAR_CELLS, |&(source, _)| {
            line[source] + (at.abs_diff(source) as f32).powi(2)
        })
    };
    (0..line.len()).map(value).collect()
}

impl Raster {
    pub fn height(&self) -> usize {
        self.values.len().checked_div(self.width).unwrap_or(0)
    }

    /// `None` if it is empty or outside.
    pub fn get(&self, column: isize, row: isize) -> Option<f32> {
        let column = usize::try_from(column)
            .ok()
            .filter(|&column| column < self.width)?;
        let value = self
            .values
            .get(usize::try_from(row).ok()? * self.width + column)?;
        (!value.is_nan()).then_some(*value)
    }

    /// Passes each row through a filter, and then each column.
    fn filtered(mut self, filter: impl Fn(&[f32]) -> Vec<f32>) -> Self {
        for row in self.values.chunks_mut(self.width) {
            let filtered = filter(row);
            row.copy_from_slice(&filtered);
        }
        for column in 0..self.width {
            let line: Vec<f32> = self.values[column..]
                .iter()
                .copied()
                .step_by(self.width)
                .collect();
            for (cell, value) in self.values[column..]
                .iter_mut()
                .step_by(self.width)
                .zip(filter(&line))
            {
                *cell = value;
            }
        }
        self
    }

    /// With all the peaks cut off that no square of this reach fits into.
    pub fn opened(self, reach_cells: usize) -> Self {
        let window = |line: &[f32], choose: fn(f32, f32) -> f32| {
            let around = |at: usize| {
                &line[at.saturating_sub(reach_cells)..line.len().min(at + reach_cells + 1)]
            };
            (0..line.len())
                .map(|at| around(at).iter().copied().fold(f32::NAN, choose))
                .collect()
        };
        self.filtered(|line| window(line, f32::min))
            .filtered(|line| window(line, f32::max))
    }

    /// For each cell, the squared distance to the nearest of those that are marked.
    fn squared_distances(&self, marks: impl Iterator<Item = bool>) -> Vec<f32> {
        let values = marks
            .map(|is_marked| if is_marked { 0.0 } else { FAR_CELLS })
            .collect();
        Self {
            width: self.width,
            values,
        }
        .filtered(spread_squared_distances)
        .values
    }

    fn neighbours(&self, cell: usize) -> impl Iterator<Item = usize> + use<> {
        let column = cell % self.width;
        let left = (column > 0).then(|| cell - 1);
        let right = (column + 1 < self.width).then_some(cell + 1);
        let below = Some(cell + self.width).filter(|&below| below < self.values.len());
        [left, right, cell.checked_sub(self.width), below]
            .into_iter()
            .flatten()
    }

    fn mean_of_neighbours(&self, cell: usize) -> f32 {
        let known = self
            .neighbours(cell)
            .map(|other| self.values[other])
            .filter(|value| !value.is_nan());
        let (sum, count) = known.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        sum / count
    }

    /// Whether any cell and its four neighbours all have values.
    pub fn has_a_surface(&self) -> bool {
        let is_known = |cell: &usize| !self.values[*cell].is_nan();
        let is_inner = |cell: usize| self.neighbours(cell).filter(is_known).count() == 4;
        (0..self.values.len()).filter(is_known).any(is_inner)
    }

    /// Fills the empty cells from their neighbours, but not those of a hole: a place where an empty
    /// disc fits whose diameter is `gap_cells`.
    pub fn bridge_gaps(&mut self, gap_cells: f64) {
        if self.values.is_empty() {
            return;
        }
        let radius = (gap_cells / 2.0) as f32;
        let to_values = self.squared_distances(self.values.iter().map(|value| !value.is_nan()));
        let to_discs =
            self.squared_distances(to_values.iter().map(|&square| square > radius * radius));
        // A hole reaches right up to the cells that have values.
        let is_gap =
            |cell: usize| self.values[cell].is_nan() && to_discs[cell] > (radius + 1.0).powi(2);
        let mut is_waiting: Vec<bool> = (0..self.values.len()).map(is_gap).collect();

        let is_at_rim = |&cell: &usize| is_waiting[cell] && to_values[cell] <= 1.0;
        let mut open: VecDeque<usize> = (0..self.values.len()).filter(is_at_rim).collect();
        let mut filled: Vec<usize> = Vec::new();
        while let Some(cell) = open.pop_front() {
            if std::mem::take(&mut is_waiting[cell]) {
                self.values[cell] = self.mean_of_neighbours(cell);
                filled.push(cell);
                open.extend(self.neighbours(cell).filter(|&other| is_waiting[other]));
            }
        }
        for _ in 0..SWEEPS {
            for &cell in &filled {
                self.values[cell] = self.mean_of_neighbours(cell);
            }
        }
    }
}
