use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

/// A value that no other call returns, in this process or (barring a 64-bit collision) another.
/// It is predictable, so it must never guard anything.
pub(crate) fn next() -> u128 {
    // `RandomState` is seeded by the operating system.
    static PROCESS: LazyLock<u64> = LazyLock::new(|| RandomState::new().hash_one(std::process::id()));
    static CALLS: AtomicU64 = AtomicU64::new(0);
    u128::from(*PROCESS) << 64 | u128::from(CALLS.fetch_add(1, Ordering::Relaxed))
}
