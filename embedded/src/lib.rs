//! Exact structural search over JSON Lines, in process, on a directory.
