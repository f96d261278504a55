//! Turns files, as people have them, into numbered records.
//!
//! Internal to jxbw: this interface may change in any release.
