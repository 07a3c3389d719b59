//! The Python extension of sambridge.
