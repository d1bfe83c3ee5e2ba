//! What the keyboard is doing during one hop.

use std::ops::{BitAnd, BitOr, BitXor, Sub};

use crate::features::KEYS;

/// A set of keys. Key 0 is A0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct KeySet(u128);

impl KeySet {
    pub const EMPTY: Self = Self(0);
    pub const ALL: Self = Self((1 << KEYS) - 1);

    pub fn only(key: usize) -> Self {
        Self(1 << key)
    }

    pub fn contains(self, key: usize) -> bool {
        self.0 >> key & 1 == 1
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// How many of its keys are lower.
    pub fn rank(self, key: usize) -> usize {
        Self(self.0 & ((1 << key) - 1)).len()
    }

    /// From the lowest up.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        let mut left = self.0;
        std::iter::from_fn(move || {
            let key = (left != 0).then(|| left.trailing_zeros() as usize)?;
            left &= left - 1;
            Some(key)
        })
    }
}

impl FromIterator<usize> for KeySet {
    fn from_iter<T: IntoIterator<Item = usize>>(keys: T) -> Self {
        keys.into_iter().map(Self::only).fold(Self::EMPTY, Self::bitor)
    }
}

impl BitOr for KeySet {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for KeySet {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitXor for KeySet {
    type Output = Self;
    fn bitxor(self, other: Self) -> Self {
        Self(self.0 ^ other.0)
    }
}

impl Sub for KeySet {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// A key that is struck is also sounding, and a key only starts to sound by being struck.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Frame {
    pub struck: KeySet,
    pub sounding: KeySet,
}

impl Frame {
    /// The next frame. A key that is both struck and released is struck.
    pub fn then(self, struck: KeySet, released: KeySet) -> Self {
        Self { struck, sounding: (self.sounding - released) | struck }
    }
}
