//! Seeded random streams.

use rand::SeedableRng;

/// Its state is plain data, so a checkpoint can hold it.
pub type Rng = rand_xoshiro::Xoshiro256PlusPlus;

/// Stream number `stream` of a seed. Streams do not depend on the order in which they are made.
pub fn stream(seed: u64, stream: u64) -> Rng {
    let scrambled = rand::Rng::next_u64(&mut Rng::seed_from_u64(seed));
    Rng::seed_from_u64(scrambled ^ stream.wrapping_mul(0xD1B5_4A32_D192_ED03))
}
