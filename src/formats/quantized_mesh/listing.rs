//! Which tiles a folder or zip holds. Folders are listed only when a question reaches them, so
//! opening does not take longer for a larger set.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use parking_lot::Mutex;

use super::address::Address;
use crate::store::Location;

const VARIABLES: [&str; 3] = ["{z}", "{x}", "{y}"];

type Numbers = [Option<u32>; 3];

pub struct Listing {
    folder: Location,
    /// The template, cut at its slashes.
    steps: Vec<String>,
    rows_from_north: bool,
    /// Whether the last three steps give zoom, column and row in turn. If not, all was listed at
    /// the start.
    lazy: bool,
    /// The zooms, a zoom's columns or a column's rows, by the numbers that lead to them.
    known: Mutex<BTreeMap<Vec<u32>, Arc<BTreeSet<u32>>>>,
}

impl Listing {
    pub fn new(folder: Location, template: &str, rows_from_north: bool) -> Self {
        let steps: Vec<String> = template
            .split(['/', '\\'])
            .filter(|step| !step.is_empty())
            .map(str::to_owned)
            .collect();
        let last_three = steps.iter().rev().zip(VARIABLES.into_iter().rev());
        let lazy = template.matches('{').count() == 3
            && last_three
                .filter(|(step, name)| step.contains(name))
                .count()
                == 3;
        let listing = Self {
            folder,
            steps,
            rows_from_north,
            lazy,
            known: Mutex::default(),
        };
        if !lazy {
            listing.walk(&listing.folder, &listing.steps, [None; 3], &mut |numbers| {
                listing.insert(numbers)
            });
        }
        listing
    }

    pub fn of_one(folder: Location, Address { zoom, x, y }: Address) -> Self {
        let listing = Self {
            folder,
            steps: Vec::new(),
            rows_from_north: false,
            lazy: false,
            known: Mutex::default(),
        };
        listing.insert([zoom, x, y].map(Some));
        listing
    }

    fn insert(&self, numbers: Numbers) {
        let numbers: Vec<u32> = numbers.into_iter().flatten().collect();
        for (depth, &number) in numbers.iter().enumerate() {
            Arc::make_mut(
                self.known
                    .lock()
                    .entry(numbers[..depth].to_vec())
                    .or_default(),
            )
            .insert(number);
        }
    }

    fn walk(
        &self,
        folder: &Location,
        steps: &[String],
        numbers: Numbers,
        found: &mut dyn FnMut(Numbers),
    ) {
        let Some((step, rest)) = steps.split_first() else {
            return found(numbers);
        };
        let step = fill(step, numbers);
        if !step.contains('{') {
            folder
                .find(&step)
                .inspect(|next| self.walk(next, rest, numbers, found));
            return;
        }
        for entry in folder.list() {
            match read_numbers(&step, &entry.name, numbers) {
                Some(numbers) if rest.is_empty() => found(numbers),
                Some(numbers) => drop(
                    folder
                        .join(&entry.name)
                        .inspect(|next| self.walk(next, rest, numbers, found)),
                ),
                None => {}
            }
        }
    }

    fn below(&self, leading: &[u32]) -> Arc<BTreeSet<u32>> {
        if let Some(known) = self.known.lock().get(leading) {
            return known.clone();
        }
        let mut values = BTreeSet::new();
        if self.lazy {
            let steps = &self.steps[..self.steps.len() + leading.len() - 2];
            let numbers = [0, 1, 2].map(|index| leading.get(index).copied());
            self.walk(&self.folder, steps, numbers, &mut |numbers| {
                values.extend(numbers[leading.len()])
            });
        }
        self.known
            .lock()
            .entry(leading.to_vec())
            .or_insert(Arc::new(values))
            .clone()
    }

    /// A file's row from an address's, or the reverse.
    fn flip(&self, zoom: u32, row: u32) -> u32 {
        if self.rows_from_north {
            ((1u32 << zoom) - 1).wrapping_sub(row)
        } else {
            row
        }
    }

    pub fn zooms(&self) -> Vec<u32> {
        self.below(&[])
            .iter()
            .copied()
            .filter(|&zoom| Address::new(zoom, 0, 0).is_some())
            .collect()
    }

    pub fn columns(&self, zoom: u32) -> Arc<BTreeSet<u32>> {
        self.below(&[zoom])
    }

    pub fn column(&self, zoom: u32, x: u32) -> Vec<Address> {
        self.below(&[zoom, x])
            .iter()
            .filter_map(|&row| Address::new(zoom, x, self.flip(zoom, row)))
            .collect()
    }

    pub fn addresses(&self, zoom: u32) -> impl Iterator<Item = Address> {
        Arc::unwrap_or_clone(self.columns(zoom))
            .into_iter()
            .flat_map(move |x| self.column(zoom, x))
    }

    /// Whether there is a file of this zoom at or below `address`.
    pub fn meets(&self, zoom: u32, address: Address) -> bool {
        let [columns, rows] = address.span(zoom);
        let a = self.flip(zoom, *rows.start());
        let b = self.flip(zoom, *rows.end());
        self.columns(zoom).range(columns).any(|&x| {
            self.below(&[zoom, x])
                .range(a.min(b)..=a.max(b))
                .next()
                .is_some()
        })
    }
}

pub fn fill(template: &str, numbers: Numbers) -> String {
    let known = VARIABLES
        .into_iter()
        .zip(numbers)
        .filter_map(|(name, number)| Some((name, number?)));
    known.fold(template.to_owned(), |text, (name, number)| {
        text.replace(name, &number.to_string())
    })
}

/// The numbers that make one step of a template into this name.
fn read_numbers(mut step: &str, mut name: &str, mut numbers: Numbers) -> Option<Numbers> {
    while let Some(letter) = step.chars().next() {
        if let Some(index) = VARIABLES
            .iter()
            .position(|variable| step.starts_with(variable))
        {
            let (digits, rest) = name.split_at(name.bytes().take_while(u8::is_ascii_digit).count());
            numbers[index] = Some(digits.parse().ok()?);
            step = &step[3..];
            name = rest;
        } else {
            name = name.strip_prefix(|other: char| other.eq_ignore_ascii_case(&letter))?;
            step = &step[letter.len_utf8()..];
        }
    }
    name.is_empty().then_some(numbers)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_template_lists_the_same_tiles() {
        for template in ["{z}/{x}/{y}.terrain", "v1/z{z}/{y}/{x}.qm", "t_{z}_{x}_{y}"] {
            let folder = tempfile::tempdir().unwrap();
            for numbers in [[0, 0, 0], [3, 9, 1], [3, 9, 2], [3, 9, 8]] {
                crate::store::write_file(
                    &folder.path().join(fill(template, numbers.map(Some))),
                    b"",
                )
                .unwrap();
            }
            let listing = Listing::new(Location::on_disk(folder.path()), template, true);
            assert_eq!(listing.zooms(), [0, 3]);
            assert_eq!(
                listing
                    .addresses(3)
                    .map(|address| address.to_string())
                    .collect::<Vec<_>>(),
                ["3/9/6", "3/9/5"]
            );
            assert!(
                listing.meets(
                    3,
                    Address {
                        zoom: 1,
                        x: 2,
                        y: 1
                    }
                ) && !listing.meets(
                    3,
                    Address {
                        zoom: 1,
                        x: 2,
                        y: 0
                    }
                )
            );
        }
    }
}
