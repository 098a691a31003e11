//! Values by key, each loaded once, with the least recently used evicted past a budget.
//!
//! A value that someone still holds is never evicted, since that would free nothing. So a frame or
//! a measurement keeps what it needs simply by holding it.
//!
//! What a network failure left short is provisional. It is kept, so that no frame asks again, but
//! after a wait the next `get_or_load` tries anew, and replaces it if that goes better.

use std::any::{Any, TypeId};
use std::hash::{BuildHasher, Hash};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use parking_lot::{Mutex, MutexGuard};

use super::error::{Error, ErrorKind, Result};

const FIRST_RETRY_WAIT: Duration = Duration::from_secs(2);
const LONGEST_RETRY_WAIT: Duration = Duration::from_secs(60);
/// A load that failed slowly waits this many times as long, so that a dead server does not take up
/// a long run.
const WAIT_PER_FAILED_LOAD: u32 = 4;

/// A trim frees this part of the budget, so that the next is not due at once.
const TRIM_DIVISOR: usize = 10;
/// After one that could not, the cache must grow by this part of the budget first.
const RETRIM_DIVISOR: usize = 20;

pub trait ByteSize: Send + Sync + 'static {
    fn bytes(&self) -> usize;

    /// Whether it lacks something that a server may yet send.
    fn is_provisional(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    /// The id of a layer or texture.
    pub owner: u64,
    pub item: u64,
    variant: u64,
}

impl Key {
    pub fn new(owner: u64, item: u64) -> Self {
        Self {
            owner,
            item,
            variant: 0,
        }
    }

    /// The key of something made from this item with these settings.
    pub fn with(self, settings: impl Hash) -> Self {
        Self {
            variant: foldhash::quality::FixedState::default().hash_one((self.variant, settings)),
            ..self
        }
    }
}

type Slot = Arc<OnceLock<Result<Arc<dyn Any + Send + Sync>>>>;

#[derive(Default)]
struct Entry {
    slot: Slot,
    bytes: usize,
    last_used: u64,
    /// For a provisional value, unless it is being tried again just now.
    retry_at: Option<Instant>,
    retry_wait: Duration,
}

impl Entry {
    /// `took` is how long the load ran that fell short.
    fn put_off(&mut self, took: Duration) {
        self.retry_wait = (self.retry_wait * 2).clamp(FIRST_RETRY_WAIT, LONGEST_RETRY_WAIT);
        self.retry_at = Some(Instant::now() + self.retry_wait.max(took * WAIT_PER_FAILED_LOAD));
    }

    fn is_idle(&self) -> bool {
        Arc::strong_count(&self.slot) == 1
            && self.slot.get().is_some_and(|loaded| {
                !loaded
                    .as_ref()
                    .is_ok_and(|value| Arc::strong_count(value) > 1)
            })
    }
}

#[derive(Default)]
struct State {
    entries: HashMap<(Key, TypeId), Entry>,
    bytes: usize,
    budget: usize,
    clock: u64,
    /// After a trim that could not reach the budget, the size at which to try again.
    next_trim: usize,
}

pub struct Cache(Mutex<State>);

/// What an entry costs beside its value, so that empty tiles and failures are evicted too.
const ENTRY_BYTES: usize = 256;

impl Cache {
    pub fn new(budget: usize) -> Arc<Self> {
        Arc::new(Self(Mutex::new(State {
            budget,
            ..State::default()
        })))
    }

    /// The lock is held for microseconds, but a window's thread that sleeps on it loses its core
    /// for milliseconds.
    fn lock_awake(&self) -> MutexGuard<'_, State> {
        const SPINS: usize = 10_000;
        for _ in 0..SPINS {
            if let Some(guard) = self.0.try_lock() {
                return guard;
            }
            std::hint::spin_loop();
        }
        self.0.lock()
    }

    /// The value or its failure, if loading has finished. Never waits for a load.
    pub fn get<V: ByteSize>(&self, key: Key) -> Option<Result<Arc<V>>> {
        let state = &mut *self.lock_awake();
        let entry = state.entries.get_mut(&typed::<V>(key))?;
        state.clock += 1;
        entry.last_used = state.clock;
        entry.slot.get().map(downcast)
    }

    /// Waits if another thread is loading the same key. So `load` must not use rayon, whose waiting
    /// threads take on other work and could come to wait for themselves.
    pub fn get_or_load<V: ByteSize>(
        &self,
        key: Key,
        load: impl FnOnce() -> Result<V>,
    ) -> Result<Arc<V>> {
        match self.get(key) {
            Some(known) if is_provisional(&known) => return self.retry(key, load).unwrap_or(known),
            Some(known) => return known,
            None => {}
        }
        let slot = self
            .0
            .lock()
            .entries
            .entry(typed::<V>(key))
            .or_default()
            .slot
            .clone();
        let start = Instant::now();
        let mut is_ours = false;
        let value = downcast(slot.get_or_init(|| {
            is_ours = true;
            erased(guarded(load))
        }));
        if is_ours {
            self.account(key, &value, start.elapsed());
        }
        value
    }

    /// When a provisional value may be loaded again.
    pub fn retry_time<V: ByteSize>(&self, key: Key) -> Option<Instant> {
        self.lock_awake().entries.get(&typed::<V>(key))?.retry_at
    }

    /// `None` if it is not yet time, or if the load fell short again.
    fn retry<V: ByteSize>(
        &self,
        key: Key,
        load: impl FnOnce() -> Result<V>,
    ) -> Option<Result<Arc<V>>> {
        let start = Instant::now();
        self.0
            .lock()
            .entries
            .get_mut(&typed::<V>(key))?
            .retry_at
            .take_if(|due| *due <= start)?;
        let value = guarded(load);
        let mut state = self.0.lock();
        let entry = state.entries.get_mut(&typed::<V>(key))?;
        if is_provisional(&value) {
            entry.put_off(start.elapsed());
            return None;
        }
        entry.slot = Arc::new(erased(value.clone()).into());
        drop(state);
        self.account(key, &value, start.elapsed());
        Some(value)
    }

    /// Counts a value that has just been loaded against the budget.
    fn account<V: ByteSize>(&self, key: Key, value: &Result<Arc<V>>, took: Duration) {
        let bytes = ENTRY_BYTES + value.as_ref().map_or(0, |value| value.bytes());
        let mut guard = self.0.lock();
        let state = &mut *guard;
        if let Some(entry) = state.entries.get_mut(&typed::<V>(key)) {
            state.clock += 1;
            state.bytes = state.bytes + bytes - entry.bytes;
            entry.bytes = bytes;
            entry.last_used = state.clock;
            if is_provisional(value) {
                entry.put_off(took);
            }
        }
        let is_due = state.bytes > state.budget.max(state.next_trim);
        drop(guard);
        if is_due {
            self.trim();
        }
    }

    /// If over the budget, evicts idle values until somewhat below it.
    pub fn trim(&self) {
        let mut state = self.lock_awake();
        if state.bytes <= state.budget {
            return;
        }
        let mut idle: Vec<_> = state
            .entries
            .iter()
            .filter(|(_, entry)| entry.is_idle())
            .map(|(&key, entry)| (entry.last_used, key))
            .collect();
        idle.sort_unstable_by_key(|&(last_used, _)| last_used);
        let mut evicted = Vec::new();
        for (_, key) in idle {
            if state.bytes > state.budget - state.budget / TRIM_DIVISOR
                && let Some(entry) = state.entries.remove(&key)
            {
                state.bytes -= entry.bytes;
                evicted.push(entry);
            }
        }
        state.next_trim = if state.bytes > state.budget {
            state.bytes + state.budget / RETRIM_DIVISOR
        } else {
            0
        };
        // Freeing takes time, so the lock goes first.
        drop(state);
    }

    /// Drops all that belongs to a layer.
    pub fn forget(&self, owner: u64) {
        let state = &mut *self.0.lock();
        state.bytes -= state
            .entries
            .extract_if(|(key, _), _| key.owner == owner)
            .map(|(_, entry)| entry.bytes)
            .sum::<usize>();
    }

    pub fn bytes(&self) -> usize {
        self.lock_awake().bytes
    }

    /// The bytes that are in use, and so cannot be evicted.
    pub fn held_bytes(&self) -> usize {
        self.0
            .lock()
            .entries
            .values()
            .filter(|entry| !entry.is_idle())
            .map(|entry| entry.bytes)
            .sum()
    }

    pub fn budget(&self) -> usize {
        self.lock_awake().budget
    }

    pub fn set_budget(&self, budget: usize) {
        self.0.lock().budget = budget;
        self.trim();
    }
}

fn typed<V: ByteSize>(key: Key) -> (Key, TypeId) {
    (key, TypeId::of::<V>())
}

fn is_provisional<V: ByteSize>(loaded: &Result<Arc<V>>) -> bool {
    loaded.as_ref().map_or_else(
        |cause| cause.kind() == ErrorKind::Network,
        |value| value.is_provisional(),
    )
}

/// A fault in a decoder costs that piece, like any other bad data.
fn guarded<V>(load: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
    let outcome = catch_unwind(AssertUnwindSafe(load));
    outcome
        .unwrap_or_else(|_| {
            Err(Error::new(
                ErrorKind::Internal,
                "an internal error stopped the loading",
            ))
        })
        .map(Arc::new)
}

fn erased<V: ByteSize>(loaded: Result<Arc<V>>) -> Result<Arc<dyn Any + Send + Sync>> {
    loaded.map(|value| value as _)
}

fn downcast<V: ByteSize>(loaded: &Result<Arc<dyn Any + Send + Sync>>) -> Result<Arc<V>> {
    Ok(loaded
        .clone()?
        .downcast()
        .expect("the type is part of the key"))
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Block;

    impl ByteSize for Block {
        fn bytes(&self) -> usize {
            10_000 - ENTRY_BYTES
        }
    }

    #[test]
    fn the_least_recently_used_goes_unless_it_is_held() {
        let cache = Cache::new(35_000);
        let load = |item| cache.get_or_load(Key::new(1, item), || Ok(Block)).unwrap();
        let _held = load(0);
        for item in [1, 2, 1, 3] {
            load(item);
        }
        assert_eq!(
            [0, 1, 2, 3].map(|item| cache.get::<Block>(Key::new(1, item)).is_some()),
            [true, true, false, true]
        );
        assert_eq!((cache.bytes(), cache.held_bytes()), (30_000, 10_000));
    }
}
