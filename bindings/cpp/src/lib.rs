//! The C++ SDK of sambridge.
