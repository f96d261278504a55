//! Internal to jxbw: membership, catalog and placement, kept in etcd.
