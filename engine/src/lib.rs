//! Internal to jxbw: manifests, and queries over the shards that a manifest names.
