//! Joining the loose segments of a cut into lines.

use std::collections::{BTreeSet, HashMap};

use glam::DVec3;

use super::slice::Segment;

/// Ends nearer than this are one point that two patches have rounded differently.
const SAME_POINT: f64 = 3e-5;
/// Loose ends are bridged over this share of the usual segment. Anything wider is a hole.
const SEAM: f64 = 0.02;

/// Points by the cells of a grid, for finding one nearby.
struct Points {
    reach: f64,
    cells: HashMap<[i64; 3], Vec<(DVec3, usize)>>,
}

impl Points {
    fn cell(&self, point: DVec3) -> [i64; 3] {
        (point / (8.0 * self.reach))
            .floor()
            .to_array()
            .map(|part| part as i64)
    }

    /// The number of a known point within reach, or else `number`, which the point is then known
    /// by.
    fn merge(&mut self, point: DVec3, number: usize) -> usize {
        let low = self.cell(point - self.reach);
        let high = self.cell(point + self.reach);
        let cells = (low[0]..=high[0]).flat_map(|x| {
            (low[1]..=high[1]).flat_map(move |y| (low[2]..=high[2]).map(move |z| [x, y, z]))
        });
        let known = cells
            .filter_map(|cell| self.cells.get(&cell))
            .flatten()
            .find(|known| known.0.distance(point) <= self.reach);
        known.map(|known| known.1).unwrap_or_else(|| {
            self.cells
                .entry(self.cell(point))
                .or_default()
                .push((point, number));
            number
        })
    }
}

/// A line that closes ends with its first point.
pub fn join(segments: &[Segment]) -> Vec<Vec<DVec3>> {
    let ends = segments.as_flattened();
    let mut points = Points {
        reach: SAME_POINT,
        cells: HashMap::new(),
    };
    let nodes: Vec<usize> = ends
        .iter()
        .enumerate()
        .map(|(number, &end)| points.merge(end, number))
        .collect();
    // A set, since an edge that lies in the plane comes from both its triangles.
    let mut links: BTreeSet<(usize, usize)> = nodes
        .as_chunks()
        .0
        .iter()
        .filter(|[a, b]| a != b)
        .flat_map(|&[a, b]| [(a, b), (b, a)])
        .collect();
    let degree = |links: &BTreeSet<(usize, usize)>, node: usize| {
        links.range((node, 0)..(node + 1, 0)).count()
    };

    let mut lengths: Vec<f64> = segments.iter().map(|[a, b]| a.distance(*b)).collect();
    lengths.sort_by(f64::total_cmp);
    let mut loose = Points {
        reach: lengths
            .get(lengths.len() * 3 / 4)
            .map_or(0.0, |usual| usual * SEAM)
            .max(SAME_POINT),
        cells: HashMap::new(),
    };
    for (node, &end) in ends.iter().enumerate() {
        if degree(&links, node) == 1
            && let other = loose.merge(end, node)
            && other != node
            && degree(&links, other) == 1
        {
            links.extend([(node, other), (other, node)]);
        }
    }

    let open_ends: Vec<usize> = (0..ends.len())
        .filter(|&node| degree(&links, node) % 2 == 1)
        .collect();
    let mut lines = Vec::new();
    for (start, is_open_end) in open_ends
        .into_iter()
        .map(|node| (node, true))
        .chain((0..ends.len()).map(|node| (node, false)))
    {
        while degree(&links, start) > 0 && (!is_open_end || degree(&links, start) % 2 == 1) {
            let mut path = vec![start];
            let mut visited = HashMap::from([(start, 0)]);
            while let Some(&(from, to)) = path
                .last()
                .and_then(|&last| links.range((last, 0)..(last + 1, 0)).next())
            {
                links.remove(&(from, to));
                links.remove(&(to, from));
                // A loop is a line of its own, even where something else touches it.
                let touched = visited
                    .get(&to)
                    .copied()
                    .filter(|&index| path.get(index) == Some(&to));
                path.push(to);
                if let Some(first) = touched {
                    lines.push(path.split_off(first));
                    path.push(to);
                }
                visited.insert(to, path.len() - 1);
            }
            lines.extend((path.len() > 1).then_some(path));
        }
    }
    lines
        .into_iter()
        .map(|line| line.into_iter().map(|node| ends[node]).collect())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shuffled_and_doubled_segments_close_over_seams_but_not_over_holes() {
        let corner = |i: u32| {
            glam::DVec2::from_angle(f64::from(i % 12) * std::f64::consts::TAU / 12.0).extend(0.0)
        };
        let mut segments: Vec<Segment> = (0..13)
            .map(|i| i * 5 % 12)
            .map(|i| [corner(i + 1), corner(i) * if i == 3 { 1.002 } else { 1.0 }])
            .collect();
        assert!(matches!(&join(&segments)[..], [ring] if ring.len() == 14 && ring[0] == ring[13]));
        segments.remove(4);
        assert!(matches!(&join(&segments)[..], [arc] if arc.len() == 13 && arc[0] != arc[12]));
    }
}
