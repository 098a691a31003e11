//! Numbers distinct keys in the order in which they are first met. It is several times quicker than
//! a `HashMap`, and every corner of every triangle of a large mesh passes through it.

pub trait FastHash: Copy + PartialEq {
    /// The high bits must depend on the whole key.
    fn fast_hash(self) -> u32;
}

impl FastHash for u32 {
    fn fast_hash(self) -> u32 {
        self.wrapping_mul(0x9e37_79b1)
    }
}

impl<const N: usize> FastHash for [u32; N] {
    fn fast_hash(self) -> u32 {
        self.into_iter().fold(0, |all, word| {
            (all.rotate_left(13) ^ word ^ word >> 16).fast_hash()
        })
    }
}

const FREE: u32 = u32::MAX;

pub struct Interner<K> {
    pub keys: Vec<K>,
    /// A power of two of them, at most half in use.
    slots: Vec<u32>,
}

impl<K: FastHash> Default for Interner<K> {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl<K: FastHash> Interner<K> {
    pub fn with_capacity(keys: usize) -> Self {
        Self {
            keys: Vec::with_capacity(keys),
            slots: vec![FREE; (4 * keys + 4).next_power_of_two()],
        }
    }

    #[inline]
    pub fn number(&mut self, key: K) -> u32 {
        let mut slot = ((u64::from(key.fast_hash()) * self.slots.len() as u64) >> 32) as usize;
        while self.slots[slot] != FREE {
            if self.keys[self.slots[slot] as usize] == key {
                return self.slots[slot];
            }
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        self.slots[slot] = self.keys.len() as u32;
        self.keys.push(key);
        if 2 * self.keys.len() > self.slots.len() {
            self.grow();
        }
        self.keys.len() as u32 - 1
    }

    #[cold]
    fn grow(&mut self) {
        let old = std::mem::replace(self, Self::with_capacity(self.keys.len()));
        for key in old.keys {
            self.number(key);
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_last_as_the_table_grows() {
        let mut numbering = super::Interner::with_capacity(0);
        for _ in 0..2 {
            assert!((0..5000).all(|number| numbering.number([number << 16, 7]) == number));
        }
    }
}
