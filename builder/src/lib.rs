//! Internal to jxbw: every write to an index, wherever its shards live.
