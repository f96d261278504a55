//! The policy for each RPC: who may call it, and whether it waits its turn.

/// What a caller must show.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Access {
    Open,
    Read,
    Admin,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Method {
    /// For metrics and logs. It never comes from the caller, so the set of labels is bounded.
    pub name: &'static str,
    pub access: Access,
    /// Probes and the calls that keep a cluster alive must not starve behind searches.
    pub queued: bool,
    /// A call that changes what users see leaves a line in the log even when it succeeds.
    pub audited: bool,
    /// The stream stays open, and each of its messages is queued, timed and counted as a call.
    pub is_line: bool,
}

const INDEX_READS: &[&str] = &[
    "Search",
    "StreamSearch",
    "SearchMany",
    "GetRecords",
    "Aggregate",
    "GetFacets",
    "GetSchema",
    "Explain",
    "Diagnose",
    "ListIndexes",
    "DescribeIndex",
];
const INDEX_ADMIN: &[&str] = &[
    "Ingest",
    "DeleteRecords",
    "CompactIndex",
    "ReshardIndex",
    "DropIndex",
    "VerifyIndex",
    "ExportIndex",
    "ImportIndex",
];
const CLUSTER_READS: &[&str] = &["GetStatus", "ListShards"];
const CLUSTER_ADMIN: &[&str] = &["DrainNode", "Rebalance", "SetReplicas", "Recover"];
const NODE_QUEUED: &[&str] = &["Ask", "VerifyShard"];
const NODE_UPKEEP: &[&str] =
    &["GetInventory", "PutManifest", "GetManifest", "BuildShard", "PutShard", "ReadShard", "Remove"];

pub(crate) const INDEX_SERVICE: &str = "jxbw.v1.IndexService";
pub(crate) const CLUSTER_SERVICE: &str = "jxbw.v1.ClusterService";
pub(crate) const NODE_SERVICE: &str = "jxbw.internal.v1.NodeService";

impl Method {
    /// An RPC that is missing from the lists above is closed to all but administrators.
    const UNKNOWN: Method =
        Method { name: "unknown", access: Access::Admin, queued: true, audited: false, is_line: false };

    /// The policy for a route of the HTTP port, which is that of the public RPC with this name.
    pub fn over_http(name: &'static str) -> Method {
        match name {
            "GetFile" => Method { name, access: Access::Open, queued: false, ..Method::UNKNOWN },
            "Mcp" => Method { name, access: Access::Read, ..Method::UNKNOWN },
            _ if CLUSTER_READS.contains(&name) => Method::at(&format!("/{CLUSTER_SERVICE}/{name}")),
            _ => Method::at(&format!("/{INDEX_SERVICE}/{name}")),
        }
    }

    /// The policy for a request path, `/SERVICE/METHOD`.
    pub fn at(path: &str) -> Method {
        let Some((service, method)) = path.strip_prefix('/').and_then(|path| path.split_once('/')) else {
            return Method::UNKNOWN;
        };
        let among = |names: &[&'static str], policy: Method| {
            names.iter().find(|name| **name == method).map(|name| Method { name, ..policy })
        };
        let read = Method { access: Access::Read, ..Method::UNKNOWN };
        let admin = Method { audited: true, ..Method::UNKNOWN };
        let upkeep = Method { queued: false, ..Method::UNKNOWN };
        match service {
            INDEX_SERVICE => among(INDEX_READS, read).or_else(|| among(INDEX_ADMIN, admin)),
            CLUSTER_SERVICE => among(CLUSTER_READS, read).or_else(|| among(CLUSTER_ADMIN, admin)),
            NODE_SERVICE if method == "Collect" => Some(Method { name: "Collect", is_line: true, ..upkeep }),
            NODE_SERVICE => among(NODE_QUEUED, Method::UNKNOWN).or_else(|| among(NODE_UPKEEP, upkeep)),
            "grpc.health.v1.Health" => among(&["Check", "Watch"], Method { access: Access::Open, ..upkeep }),
            "grpc.reflection.v1.ServerReflection" | "grpc.reflection.v1alpha.ServerReflection" => {
                among(&["ServerReflectionInfo"], read)
            }
            _ => None,
        }
        .unwrap_or(Method::UNKNOWN)
    }
}
