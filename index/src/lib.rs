//! Internal to jxbw: one shard, from its construction to its search.
