//! The tree of random streams.

use serde::{Deserialize, Serialize};

use super::Generator;

/// 2⁶⁴ over the golden ratio: its multiples are spread evenly.
pub(super) const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// Those of [`mix`].
pub(super) const MULTIPLIERS: [u64; 2] = [0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];

/// A place in the tree of random streams.
///
/// Give each use of randomness its own path from the seed, and results do not depend on the order in
/// which the work is done. Two uses of one path get the same numbers.
///
/// ```
/// use ssmc::algorithm::Stream;
///
/// let chain = Stream::new(1).named("chain").child(3);
/// assert_eq!(chain.generator().uniform(), chain.generator().uniform());
/// assert_ne!(chain.child(0).generator().uniform(), chain.child(1).generator().uniform());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stream(pub(super) u64, pub(super) u64);

impl Stream {
    /// The root of a seed's tree.
    #[inline]
    pub const fn new(seed: u64) -> Self {
        Self(mix(seed.wrapping_add(GOLDEN)), mix(!seed))
    }

    /// The stream below this one with a given number, such as that of a chain or a step.
    #[inline(always)]
    #[must_use]
    pub const fn child(self, key: u64) -> Self {
        // A Feistel round: siblings always differ, and other pairs agree by a chance of 2⁻¹²⁸.
        let offset = key.wrapping_add(1).wrapping_mul(GOLDEN);
        Self(self.1 ^ mix(self.0.wrapping_add(offset)), self.0)
    }

    /// The stream below this one for a given purpose.
    #[inline(always)]
    #[must_use]
    pub const fn named(self, purpose: &str) -> Self {
        // FNV-1a, which the compiler evaluates for a literal.
        let (mut hash, mut bytes) = (0xcbf2_9ce4_8422_2325, purpose.as_bytes());
        while let [byte, rest @ ..] = bytes {
            hash = (hash ^ *byte as u64).wrapping_mul(0x100_0000_01b3);
            bytes = rest;
        }
        self.child(hash)
    }

    /// One uniform draw, for a stream that has no other use. It saves seeding a generator.
    #[inline(always)]
    pub(crate) fn uniform(self) -> f64 {
        super::xoshiro::to_uniform(mix(self.0 ^ mix(self.1)))
    }

    /// A generator at the start of this stream. It is independent of those of the stream's children.
    #[inline]
    pub fn generator(self) -> Generator {
        Generator::new(self)
    }
}

/// SplitMix64's output function, a bijection.
#[inline(always)]
const fn mix(word: u64) -> u64 {
    let word = (word ^ (word >> 30)).wrapping_mul(MULTIPLIERS[0]);
    let word = (word ^ (word >> 27)).wrapping_mul(MULTIPLIERS[1]);
    word ^ (word >> 31)
}
