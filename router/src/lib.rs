//! Internal to jxbw: the public gRPC API, over a cluster or local directories.
