//! Internal to jxbw: the server that builds, holds and searches shards.
