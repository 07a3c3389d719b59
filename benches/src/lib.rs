//! The benchmarks of sambridge.
