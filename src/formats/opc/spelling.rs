//! Finding an OPC's files on a server, where nothing can be listed and a name's case may matter.

use std::collections::{HashMap, HashSet};

use parking_lot::Mutex;

use crate::base::error::{Error, ErrorKind, Result};
use crate::store::Location;

/// Once no way has led to a file of some kind, only so many are tried for the next.
const TRIES_AFTER_A_MISS: usize = 8;

/// What is looked for. The way that led to one file of a kind most likely leads to the next.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Hierarchy,
    Patch,
    Array,
    Image,
    Pyramid,
}

#[derive(Clone, Copy, Default)]
struct Experience {
    /// Among the candidates.
    last_found: usize,
    has_missed: bool,
}

#[derive(Default)]
pub struct Spellings(Mutex<HashMap<Kind, Experience>>);

fn with_capital(name: &str) -> String {
    let mut letters = name.chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    first.chain(letters).collect()
}

/// As written, in lower case, and with a capital.
pub fn cases(name: &str) -> [String; 3] {
    [name.to_owned(), name.to_lowercase(), with_capital(name)]
}

/// A name from a file is no address, so what would mean something in one is escaped.
pub fn step_into(folder: &Location, name: &str) -> Option<Location> {
    let escaped = |letter: char| match letter {
        '%' | '?' | '#' | ':' if folder.is_remote() => format!("%{:02X}", letter as u8),
        _ => letter.to_string(),
    };
    folder.join(
        &name
            .trim_start_matches(['/', '\\'])
            .chars()
            .map(escaped)
            .collect::<String>(),
    )
}

/// Each way to spell a reference, with its folders and its last step in any of the cases.
pub fn candidates(folder: &Location, reference: &str) -> Vec<Option<Location>> {
    let split = reference.rfind(['/', '\\']).map_or(0, |slash| slash + 1);
    let (path, name) = reference.split_at(split);
    let spellings = cases(path)
        .into_iter()
        .flat_map(|path| cases(name).map(|name| path.clone() + &name));
    spellings
        .map(|spelling| step_into(folder, &spelling))
        .collect()
}

impl Spellings {
    /// Reads the first candidate that is there. For one kind, they must always come in the same order.
    pub fn read_first<T>(
        &self,
        kind: Kind,
        candidates: &[Option<Location>],
        read: impl Fn(&Location) -> Result<T>,
    ) -> Result<(Location, T)> {
        let known = self.0.lock().get(&kind).copied().unwrap_or_default();
        let most_tries = if known.has_missed {
            TRIES_AFTER_A_MISS
        } else {
            usize::MAX
        };
        let mut tried: HashSet<String> = HashSet::new();
        let order = std::iter::once(known.last_found).chain(0..candidates.len());
        let places = order.filter_map(|number| Some((number, candidates.get(number)?.as_ref()?)));
        let mut first_refusal: Option<Error> = None;
        for (number, place) in places
            .filter(|(_, place)| tried.insert(place.to_string()))
            .take(most_tries)
        {
            match read(place) {
                Ok(content) => {
                    self.0.lock().entry(kind).or_default().last_found = number;
                    return Ok((place.clone(), content));
                }
                // Object stores refuse what does not exist, and some servers answer with a page.
                Err(cause)
                    if matches!(
                        cause.kind(),
                        ErrorKind::NotFound | ErrorKind::Forbidden | ErrorKind::Placeholder
                    ) =>
                {
                    first_refusal.get_or_insert(cause);
                }
                Err(cause) => return Err(cause),
            }
        }
        self.0.lock().entry(kind).or_default().has_missed = true;
        Err(first_refusal.unwrap_or_else(|| Error::new(ErrorKind::NotFound, "not found")))
    }

    /// Reads what a reference from a folder names, on a server or anywhere else.
    pub fn read<T>(
        &self,
        kind: Kind,
        folder: &Location,
        reference: &str,
        read: impl Fn(&Location) -> Result<T>,
    ) -> Result<(Location, T)> {
        if folder.is_remote() {
            return self.read_first(kind, &candidates(folder, reference), read);
        }
        let missing = || {
            Error::new(ErrorKind::NotFound, "not found").at(format_args!("{folder}/{reference}"))
        };
        let file = folder.find(reference).ok_or_else(missing)?;
        read(&file).map(|content| (file, content))
    }
}
